"""The normal form from which pass 2 makes continuations.

In it a serious call is a whole statement, or all that an assignment or a `return` holds; the
only loop around one is `while`; and no `try` that is left to Python holds a jump out of it.
Statements with no serious call in them stay as they were written.
"""

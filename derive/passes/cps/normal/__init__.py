"""The normal form from which pass 2 makes continuations. `intermediate` declares it.

In it a serious call is a whole statement, or all that an assignment or a `return` holds; the
only loop around one is `while`; and no `try` that is left to Python holds a jump out of it.
Statements with no serious call in them stay as they were written.

    extent          finds how much of a function has to be taken apart
    escapes         moves jumps out of a `try` that can stay with Python
    statements      takes each statement apart
    expressions     chooses how to take each expression apart, and does the lazy ones
    iteration       comprehensions, and what uses up an iterator, as loops
    item_sources    the turns of those loops
    serious_calls   a serious call, positional or through `call`
    operands        strict operators, displays, arguments and f-strings
    recognition     gives the result as steps

From `statements` to `operands`, each imports only those below it. Where one meets an inner
expression it asks the `emitter`, which declares the three ways back in.
"""

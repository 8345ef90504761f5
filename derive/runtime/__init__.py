"""Support code for generated modules.

Nothing imports these modules at run time. `derive.output.linking` copies the definitions
that a stage uses into that stage. A converted module may stand beside a `types.py` or a
`token.py` of its author's, so outside annotations the code for stages 4 and 5 imports only
modules that are built into Python or frozen in it, which no file can hide.
"""

"""What other code does to an evaluator. The calls use these names; the module never does."""

import contextlib
import inspect
import itertools
import sys
from functools import reduce
from unittest import mock

__all__ = ["examined", "foreign", "replacing", "without"]


def foreign(value):
    """A function value that the module did not make."""
    print("foreign", value)
    return value + 1


def examined(value):
    """What a caller can learn of a function."""
    if not inspect.isfunction(value):
        return type(value).__name__
    signature = inspect.signature(value)
    by_keyword = value(**dict.fromkeys(list(signature.parameters)[:1], 2))
    return value.__qualname__, str(signature), value.__doc__, vars(value), by_keyword


def without(term, field):
    """The term, less one of its attributes if it can lose it."""
    with contextlib.suppress(AttributeError):
        object.__delattr__(term, field)
    return term


def replacing(path, run, answer=None, after=0):
    """Run with a function replaced, from the start or once `log` has been called so often.

    The replacement logs its calls. It gives `answer`, or else asks the original.
    """
    module = sys.modules["subject"]
    *owners, name = path.split(".")
    owner = reduce(getattr, owners, module)
    original, log, turns = getattr(owner, name), module.log, itertools.count(1)

    def replacement(*args, **kwargs):
        print("replaced", path)
        return original(*args, **kwargs) if answer is None else answer

    def watching(value):
        if next(turns) == after:
            patches.enter_context(mock.patch.object(owner, name, replacement))
        return log(value)

    with contextlib.ExitStack() as patches:
        if after:
            patches.enter_context(mock.patch.object(module, "log", watching))
        else:
            patches.enter_context(mock.patch.object(owner, name, replacement))
        return run()

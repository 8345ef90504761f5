"""What to tell the author of a program that cannot be read, or that fails."""

from __future__ import annotations

from derive.errors import DeriveError, excerpt
from derive.execution.catalogue import Arguments, Language, languages
from derive.stage_list import MACHINE


def failure(error: Exception, language: Language, stage: int, max_depth: int) -> str:
    if isinstance(error, RecursionError):
        message = f"error: recursion passed the depth limit (--max-depth {max_depth})"
        if stage < MACHINE:
            message += f"; stage {stage} uses Python's stack, even for tail calls"
        return message
    # Python 3.11 raises SystemError when it has no memory for one more frame.
    if isinstance(error, MemoryError) or (
        type(error) is SystemError and stage < MACHINE
    ):
        return "error: out of memory; a lower --max-depth stops a recursion sooner"
    return f"error: {language.describe(error)}"


def read_or_refuse(language: Language, text: str, filename: str) -> Arguments:
    try:
        return language.read(text, filename)
    except SyntaxError as error:
        raise refusal(error, filename) from None


def refusal(error: SyntaxError, filename: str) -> DeriveError:
    cause = error.msg + _alternatives(error)
    cause += excerpt(error.text or "", error.offset or 1)
    return DeriveError(cause, filename, error.lineno, error.offset)


def _alternatives(error: SyntaxError) -> str:
    names = [name for name, other in languages().items() if other.has_missing(error)]
    return f"; machines that have it: {', '.join(names)}" if names else ""

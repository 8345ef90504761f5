"""Text that the user gave, with the place where it was given."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from derive.errors import DeriveError
from derive.execution.failures import refusal


@dataclass(frozen=True)
class Source:
    text: str
    filename: str
    line: int = 1
    before: str = ""  # What precedes the text on its first line.

    def after(self, length: int) -> Source:
        """The rest, once so many characters are read."""
        *lines, before = (self.before + self.text[:length]).split("\n")
        line = self.line + len(lines)
        return replace(self, text=self.text[length:], line=line, before=before)

    def number(self, least: int, most: int | None = None) -> int:
        with suppress(ValueError):
            number = int(self.text.replace(",", ""))
            if number >= least and (most is None or number <= most):
                return number
        end = "up" if most is None else f"to {most}"
        raise self.error(f"expected a whole number from {least} {end}")

    def error(self, cause: str) -> DeriveError:
        return DeriveError(cause, self.filename, self.line, len(self.before) + 1)

    def refusal(self, error: SyntaxError) -> DeriveError:
        """An error in the text, at its place in all that the user gave."""
        line = error.lineno or 1
        if line == 1:
            error.text = self.before + (error.text or self.text.partition("\n")[0])
            error.offset = len(self.before) + (error.offset or 1)
        error.lineno = self.line + line - 1
        return refusal(error, self.filename)

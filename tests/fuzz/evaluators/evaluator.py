"""A module with the calls to make in it, and the text that holds both."""

from __future__ import annotations

from dataclasses import dataclass

CLOSED = "# derive: closed\n"
CALL = "# call: "
DROP_IN_CALL = "# drop-in call: "


@dataclass(frozen=True)
class Call:
    text: str
    """An expression over the names of the module and of `outside.py`."""
    drop_in_only: bool = False
    """Whether it tells a closure from a function, or replaces a function."""

    def __str__(self) -> str:
        return (DROP_IN_CALL if self.drop_in_only else CALL) + self.text


@dataclass(frozen=True)
class Evaluator:
    source: str
    """Without the pragma, which the shrinker would lose."""
    calls: tuple[Call, ...]
    """Made in this order, in one instance of the module."""
    closed: bool = False

    @property
    def module(self) -> str:
        return CLOSED * self.closed + self.source

    def __str__(self) -> str:
        return self.module + "".join(f"{call}\n" for call in self.calls)

    @classmethod
    def read(cls, text: str) -> Evaluator:
        source, calls = [], []
        for line in text.splitlines(keepends=True):
            if line.startswith((CALL, DROP_IN_CALL)):
                expression = line.partition(": ")[2].strip()
                calls.append(Call(expression, line.startswith(DROP_IN_CALL)))
            elif line != CLOSED:
                source.append(line)
        return cls("".join(source), tuple(calls), CLOSED in text)

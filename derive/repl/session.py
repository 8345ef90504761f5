"""What lasts from one entry to the next."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

from derive.errors import DeriveError
from derive.execution.catalogue import Arguments, Language, Machine
from derive.execution.failures import failure
from derive.execution.stage import Stage, load_stage
from derive.repl.bindings import Binding, Entries, entries_of, read_under
from derive.repl.debugger import Debugger
from derive.repl.interruption import stopping_threads
from derive.repl.placed_text import Source
from derive.stage_list import FAST


@dataclass
class Session:
    machine: Machine
    max_depth: int
    interactive: bool
    stage: int = FAST
    fuel: int | None = None  # Where the user has set it.
    bindings: list[Binding] = field(default_factory=list)
    last: Source | None = None
    debugger: Debugger | None = None
    loading: list[Path] = field(default_factory=list)
    _stages: dict[tuple[Machine, int], Stage] = field(default_factory=dict)

    @property
    def language(self) -> Language:
        return self.machine.language()

    @property
    def entries(self) -> Entries | None:
        return entries_of(self.language)

    def loaded(self, number: int) -> Stage:
        machine = self.machine
        if (machine, number) not in self._stages:
            self._stages[machine, number] = load_stage(machine, number)
        return self._stages[machine, number]

    def is_blank(self, text: str) -> bool:
        return self.entries.is_blank(text) if self.entries else not text.strip()

    def program(self, source: Source) -> Source:
        """The program that a command was given, or else the last one."""
        if not self.is_blank(source.text):
            self.last = source
        if self.last is None:
            raise source.error("expected a program; there is no earlier one to use")
        return self.last

    def read(self, source: Source) -> Arguments:
        return read_under(self.bindings, self.program(source), self.language)

    def evaluate(self, source: Source) -> None:
        arguments = self.read(source)
        stage = self.loaded(self.stage)
        try:
            with stopping_threads():
                text = self.language.show(stage.evaluate(arguments, self.max_depth))
        except Exception as error:
            cause = failure(error, self.language, self.stage, self.max_depth)
            raise DeriveError(cause) from None
        print(text)

    def confirm(self, message: str) -> None:
        """Only to a person: in a pipe, what was not asked for would get in the way."""
        if self.interactive:
            print(message)

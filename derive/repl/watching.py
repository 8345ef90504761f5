"""The views of stage 4, at the prompt."""

from __future__ import annotations

import sys
from itertools import islice

from derive.errors import DeriveError
from derive.execution.catalogue import Arguments
from derive.execution.stage import TRACE_FUEL
from derive.repl.debugger import outcome
from derive.repl.session import Session
from derive.terminal import encodable
from derive.views.rule_formats import as_text
from derive.views.rule_table import read_rules
from derive.views.subject import MachineSubject
from derive.views.tracing import Trace


def print_rules(session: Session, everything: bool) -> None:
    rules = read_rules(MachineSubject(session.machine))
    shown = [rule for rule in rules if everything or rule.is_ordinary]
    sys.stdout.write(as_text(shown, sys.stdout.encoding))


def trace(session: Session, arguments: Arguments) -> None:
    subject = MachineSubject(session.machine)
    run = Trace(subject, subject.program(arguments), frames=0)
    fuel = session.fuel or TRACE_FUEL
    for now in islice(run, fuel):
        print(encodable(now.line(run.widest), sys.stdout.encoding))
    if not run.finished:
        raise DeriveError(f"out of fuel at step {fuel:,}; :fuel N allows more")
    if run.error is not None:
        raise DeriveError(outcome(run, subject))
    print(outcome(run, subject))

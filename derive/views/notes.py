"""The rules in a machine's page of notes, which stand between two marks."""

from __future__ import annotations

from pathlib import Path

from derive.errors import DeriveError
from derive.execution.catalogue import Machine
from derive.views.rule_formats import as_markdown
from derive.views.rule_table import Reading
from derive.views.subject import MachineSubject

BEGIN = "<!-- Rules: `python -m derive` writes these from stage 4. -->"
END = "<!-- End of rules. -->"


def page_of(machine: Machine) -> Path:
    root = machine.folder.parent.parent
    return root / "paper_notes" / "machines" / f"{machine.name}.md"


def stale_page(machine: Machine, stage_4: str) -> dict[Path, str]:
    """What the machine's page should hold, if it has one, with marks, that differs."""
    path = page_of(machine)
    if not path.is_file() or BEGIN.encode() not in path.read_bytes():
        return {}
    try:
        text = path.read_text("utf-8")
    except UnicodeDecodeError:
        raise DeriveError("is not valid UTF-8", str(path)) from None
    before, _, rest = text.partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        line = before.count("\n") + 1
        raise DeriveError(f"the rules need {END} after them", str(path), line, 1)
    rules = Reading.of(MachineSubject(machine), stage_4).rules
    table = as_markdown([rule for rule in rules if rule.is_ordinary])
    fresh = f"{before}{BEGIN}\n\n{table}\n{END}{after}"
    return {} if fresh == text else {path: fresh}

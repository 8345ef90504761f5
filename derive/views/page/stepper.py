"""The page's table of rules, and the stepper beside it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from derive.views.alignment import Row
from derive.views.page.markup import Json, Markup, data, tag
from derive.views.page.stages import case_at
from derive.views.recording import Recording, entries
from derive.views.rule_record import Rule
from derive.views.series import Series

_PLOT = Markup(
    '<svg id="plot" preserveAspectRatio="none" role="img" '
    'aria-label="The depth of the continuation at each step">'
    '<polygon id="area"/><polyline id="curve"/><path id="cursor"/><path id="dot"/></svg>'
)
_BUTTONS = (
    ("first", "⇤", "First state"),
    ("back", "← Back", None),
    ("next", "Next →", None),
    ("last", "⇥", "Last state"),
    ("play", "Play", None),
)


def section(
    series: Series,
    rows: Sequence[Row],
    rules: Sequence[Rule],
    runs: Sequence[Recording],
) -> Markup:
    table = tag(
        "table", (_rule(series, rows, rule) for rule in rules), aria_label="Rules"
    )
    remark = tag("p", "The first that applies is the one that fires.", class_="faint")
    listing = tag(
        "section",
        tag("div", tag("h2", "Rules"), remark, class_="heading"),
        tag("div", table, class_="card", tabindex=0),
        id="rules",
    )
    if not runs:
        return tag("div", listing, id="machine")
    numbers = {rule.name: n for n, rule in enumerate(rules)}
    packed: Json = {
        "machine": series.machine,
        "runs": [_packed(r, numbers) for r in runs],
    }
    return tag("div", _stepper(runs), listing, data("runs", packed), id="machine")


def _rule(series: Series, rows: Sequence[Row], rule: Rule) -> Markup:
    """A rule that only `--all` prints is seen only while it fires."""
    origins = series.stages[series.machine].origins
    exit = rule.exit_lines[0]
    cells = tag(
        "tr",
        tag("th", rule.name, scope="row"),
        tag("td", rule.source),
        tag("td", "→", class_="arrow"),
        tag("td", rule.target, (tag("small", side) for side in rule.sides)),
    )
    return tag(
        "tbody",
        cells,
        class_=None if rule.is_ordinary else "rare",
        data_name=rule.name,
        data_first=rule.lines[0],
        data_last=rule.lines[1],
        data_origin=origins.get(exit),
        data_case=case_at(rows, series.machine, exit),
    )


def _stepper(runs: Sequence[Recording]) -> Markup:
    options = (tag("option", run.program) for run in runs)
    several = len(runs) > 1
    choice = tag("select", options, id="programs", aria_label="Program")
    buttons = (
        tag("button", text, id=name, aria_label=label) for name, text, label in _BUTTONS
    )
    position = tag("span", id="position", role="status")
    return tag(
        "section",
        tag("div", tag("h2", "Run"), choice if several else None, class_="heading"),
        tag("code", id="program", hidden=several),
        tag("div", buttons, position, tag("span", id="outcome"), class_="transport"),
        _card(
            "Continuation depth",
            "depth",
            _PLOT,
            tag("input", type="range", id="slider", min=0, aria_label="Step"),
        ),
        _card("Control", "state", tag("div", id="control")),
        tag(
            "div",
            _card("Continuation", None, tag("ol", id="frames")),
            class_="memory",
            id="memory",
        ),
        _card(
            "Rule that fires",
            "rule",
            tag("div", id="origin", class_="excerpt", aria_label="In the source"),
            tag("div", id="transition", class_="excerpt", aria_label="In the machine"),
        ),
        id="run",
    )


def _card(title: str, detail: str | None, *content: Markup) -> Markup:
    heading = tag("h3", title, tag("span", id=detail))
    return tag("div", heading, content, class_="card")


class _Shared:
    """Neighbouring states are much alike, so each text and each list is kept once.

    A list is the number of its first link, or -1; a link is a text and the rest.
    """

    def __init__(self) -> None:
        self.texts: dict[str, int] = {}
        self.links: dict[tuple[int, int], int] = {}

    def text(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))

    def chain(self, texts: Iterable[str]) -> int:
        rest = -1
        for text in reversed(list(texts)):
            rest = self.links.setdefault((self.text(text), rest), len(self.links))
        return rest


def _packed(run: Recording, numbers: dict[str, int]) -> Json:
    """A step is its class, rule, depth, control, frames, and each stack or null."""
    shared, stacks = _Shared(), run.stacks()
    steps = []
    for now in run.snapshots:
        parts = dict(now.parts)
        control = [word for part in now.parts if part[0] not in stacks for word in part]
        steps.append(
            [
                shared.text(now.state),
                numbers.get(now.rule_name),
                now.depth,
                shared.chain(control or ["", now.text]),
                shared.chain(now.frames),
                *(
                    shared.chain(entries(parts[f])) if f in parts else None
                    for f in stacks
                ),
            ]
        )
    return {
        "program": run.program,
        "outcome": run.outcome,
        "stacks": stacks,
        "texts": list(shared.texts),
        "links": list(shared.links),
        "steps": steps,
    }

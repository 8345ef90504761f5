"""The page's section of stages. It holds them all, and hides those that are not chosen."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from derive.views.alignment import Piece, Row
from derive.views.highlighting import Span, highlight
from derive.views.page.markup import Markup, tag
from derive.views.series import Series

_HINT = (
    "Click a case to mark what it became, or go through the cases with J and K. "
    "The digits show and hide stages."
)


def section(series: Series, rows: Sequence[Row], chosen: Sequence[int]) -> Markup:
    stages = list(enumerate(series.stages))
    buttons = (
        tag(
            "button",
            tag("b", stage.number),
            stage.title,
            aria_pressed=str(n in chosen).lower(),
        )
        for n, stage in stages
    )
    heading = tag(
        "div",
        tag("h2", "Stages"),
        tag("div", buttons, class_="picker", role="group", aria_label="Stages to show"),
        tag("label", tag("input", type="checkbox", id="whole"), " Whole files"),
        class_="heading",
    )
    titles = (
        tag("h3", s.title, tag("code", s.filename), **_column(n, chosen))
        for n, s in stages
    )
    notes = (
        tag("p", tag("b", s.title), s.note, **_column(n, chosen)) for n, s in stages
    )
    card = tag(
        "div",
        tag("div", titles, class_="columns titles"),
        tag("div", notes, class_="columns notes"),
        tag("div", _rows(series, rows, chosen), id="cases"),
        tag("div", id="files", class_="columns", hidden=True),
        class_="card",
    )
    return tag("section", heading, card, tag("p", _HINT, class_="faint"), id="stages")


def case_at(rows: Sequence[Row], stage: int, line: int) -> str | None:
    """The name by which the page knows the case that owns a line."""
    for index, row in enumerate(rows):
        if any(piece.first <= line <= piece.last for piece in row.cells[stage]):
            return _name(index, row)
    return None


def _name(index: int, row: Row) -> str:
    return str(index) if row.case else "support"


def _column(stage: int, chosen: Sequence[int]) -> dict[str, str | int | None]:
    return {"data_stage": stage, "hidden": stage not in chosen}


def _rows(
    series: Series, rows: Sequence[Row], chosen: Sequence[int]
) -> Iterator[Markup]:
    codes = [highlight(stage.text) for stage in series.stages]
    for index, row in enumerate(rows):
        name = _name(index, row)
        cells = (
            tag(
                "div",
                _pieces(codes[n], row, n, name),
                class_="cell",
                data_title=stage.title,
                data_version=row.versions[n],
                **_column(n, chosen),
            )
            for n, stage in enumerate(series.stages)
        )
        plain = bool(row.case) and not row.is_unchanged(chosen)
        remark = "unchanged" if row.case else "from no one place in the source"
        yield tag(
            "details",
            tag("summary", tag("code", row.title), f" · {remark}"),
            tag(
                "div",
                cells,
                class_="columns",
                tabindex=0,
                role="group",
                aria_label=row.title,
            ),
            class_="row plain" if plain else "row",
            open=plain,
            data_case=name,
        )


def _pieces(
    code: list[list[Span]], row: Row, stage: int, case: str
) -> Iterator[Markup]:
    pieces: Sequence[Piece] = row.cells[stage]
    within = pieces[0].within if pieces else ""
    for piece in pieces:
        lines = (
            _line(n, code[n - 1], case) for n in range(piece.first, piece.last + 1)
        )
        style = f"--dedent:{piece.indent}"
        if piece.record:
            summary = tag("summary", piece.record)
            yield tag("details", summary, lines, class_="piece", style=style)
        else:
            moved = piece.within if piece.within not in ("", within) else None
            yield tag("div", lines, class_="piece", style=style, data_within=moved)
        within = piece.within


def _line(number: int, spans: list[Span], case: str) -> Markup:
    """Indentation is a margin, so that a long line hangs under its own beginning."""
    kind, opening = spans[0] if spans else ("", "")
    spans = [(kind, opening.lstrip(" ")), *spans[1:]]
    margin = opening[: len(opening) - len(spans[0][1])]
    text = tag(
        "span",
        tag("u", margin) if margin else None,  # Unseen, but there to be copied.
        (tag("i", word, class_=kind) if kind else word for kind, word in spans),
        style=f"--indent:{len(margin)}",
    )
    return tag("div", text, class_="line", data_line=number, data_case=case)

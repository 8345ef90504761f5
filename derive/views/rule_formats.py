"""Rules as text, Markdown and JSON."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence

from derive.terminal import can_encode, encodable, padded, width
from derive.views.rule_record import Rule

# One long left side should not push every arrow off the screen.
_WIDEST_ALIGNED = 48
_MARKUP = re.compile(r"[\\`*_|~$]|(?<=\])[(\[]")


def as_text(rules: Sequence[Rule], encoding: str | None = None) -> str:
    """One rule a line."""
    rows = [
        [
            encodable(text, encoding)
            for text in (r.name, r.source, "   ".join((f"→ {r.target}", *r.sides)))
        ]
        for r in rules
    ]
    names, sources = (
        max((w for row in rows if (w := width(row[n])) <= _WIDEST_ALIGNED), default=0)
        for n in (0, 1)
    )
    return "".join(
        f"{padded(name, names)}  {padded(source, sources)} {rest}\n"
        for name, source, rest in rows
    )


def as_markdown(rules: Sequence[Rule], encoding: str | None = None) -> str:
    rows = [["Rule", "From", "To", "Side conditions"], ["---"] * 4]
    rows += [[r.name, r.source, r.target, "; ".join(r.sides)] for r in rules]
    if not any(rule.sides for rule in rules):
        rows = [row[:-1] for row in rows]
    table = "".join(f"| {' | '.join(map(_markdown, row))} |\n" for row in rows)
    return table if can_encode(table, encoding) else _with_entities(table)


def _with_entities(text: str) -> str:
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;")
    return _MARKUP.sub(lambda found: "\\" + found[0], text)


def as_json(rules: Sequence[Rule], encoding: str | None = None) -> str:
    objects = [
        {
            "name": rule.name,
            "from": rule.source,
            "to": rule.target,
            "when": ", ".join(rule.when),
            "where": rule.where,
            "kind": rule.kind,
            "lines": rule.lines,
        }
        for rule in rules
    ]
    return json_text(objects, encoding, indent=2) + "\n"


def json_text(data: object, encoding: str | None, indent: int | None = None) -> str:
    """Readable where the output is UTF-8, and escaped to ASCII where it is not."""
    escaped = not can_encode("⟨\U0001d706", encoding)
    return json.dumps(data, ensure_ascii=escaped, indent=indent)

"""A rule, as every format takes it."""

from __future__ import annotations

from dataclasses import dataclass

TRANSITION, FINAL, ERROR, FALLBACK = "transition", "final", "error", "fall-back"
OTHERWISE = "otherwise"
EFFECT = "do "


@dataclass(frozen=True)
class Rule:
    name: str
    source: str
    """The state that it applies to."""
    target: str
    when: tuple[str, ...]
    """Conditions, which have no effect."""
    where: tuple[str, ...]
    """Definitions, and effects, which begin with `do`, in the order of the code."""
    kind: str
    lines: tuple[int, int]
    """The first and last line of its case in stage 4, counting from 1."""
    exit_lines: tuple[int, int]
    """Those of its `return` or `raise`, which tell the rules of one case apart."""
    is_ordinary: bool = True
    """Whether it is shown without `--all`."""

    @property
    def sides(self) -> tuple[str, ...]:
        """What follows the arrow's right side: `if ...`, then `where ...`."""
        tests = ", ".join(test for test in self.when if test != OTHERWISE)
        when = [OTHERWISE] * (OTHERWISE in self.when) + [f"if {tests}"] * bool(tests)
        where = "; ".join(self.where)
        if where and not where.startswith(EFFECT):
            where = f"where {where}"
        return tuple(filter(None, (", ".join(when), where)))

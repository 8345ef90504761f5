"""Learning which rule fires, from a copy of `step` that says so as it goes.

Trying the rules beforehand would evaluate their guards, and any effects, a second time.
"""

from __future__ import annotations
import __future__

import ast
import copy
from types import ModuleType

from derive.stack import with_large_stack
from derive.views.branches import Place
from derive.views.rule_record import Rule
from derive.views.rule_table import Reading
from derive.views.support_rules import FAILING

_REPORT = "__derive_fired__"


class Witness:
    """Watches the transitions of a loaded stage 4."""

    @with_large_stack
    def __init__(self, reading: Reading, module: ModuleType) -> None:
        self._rules = reading.rules
        support = reading.rules[len(reading.drafts) :]
        self._failing = next((r for r in support if r.name.startswith(FAILING)), None)
        """What is left to name, where trying a pattern raises."""
        self._state: object = None
        self.fired: Rule | None = None
        if reading.outline.step:
            marked = ast.Module([_marked(reading, reading.outline.step)], [])
            ast.fix_missing_locations(marked)
            flags = __future__.annotations.compiler_flag
            vars(module)[_REPORT] = self._report
            code = compile(marked, module.__file__ or "", "exec", flags, True)
            exec(code, vars(module))

    def watch(self, state: object) -> None:
        self._state, self.fired = state, self._failing

    def _report(self, state: object, rule: int) -> None:
        # A transition may call code that runs the machine again, on other states.
        if state is self._state:
            self.fired = self._rules[rule]


def _marked(reading: Reading, step: ast.FunctionDef) -> ast.FunctionDef:
    """Each place reports the first rule that passes it, and if it can, one that is shown.

    The last report counts, so a rule that fails half way is still the one named.
    """
    rules: dict[Place, int] = {}
    numbers = range(len(reading.drafts))
    for rule in sorted(numbers, key=lambda n: not reading.rules[n].is_ordinary):
        for place in reading.drafts[rule].branch.places:
            rules.setdefault(place, rule)
    step, rules = copy.deepcopy((step, rules))
    state = step.args.args[0].arg
    before: dict[ast.AST, ast.stmt] = {}
    for (node, field), rule in rules.items():
        args = [ast.Name(state, ast.Load()), ast.Constant(rule)]
        report = ast.Call(ast.Name(_REPORT, ast.Load()), args, [])
        match getattr(node, field, None):
            case None:
                before[node] = ast.Expr(report)
            case list(cases) if field == "cases":
                cases.append(ast.match_case(ast.MatchAs(), None, [ast.Expr(report)]))
            case list(block):
                block.insert(0, ast.Expr(report))
            case value:
                setattr(node, field, ast.BoolOp(ast.Or(), [report, value]))

    class Statements(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST | list[ast.AST]:
            if not isinstance(node, ast.expr):
                self.generic_visit(node)
            return [before[node], node] if node in before else node

    Statements().visit(step)
    return step

"""Pass 4, the machine.

Takes stage 3. Gives a program in which a tail call is a state, and `step` is one `match` with
a case for each transition. Where exceptions or other modules are involved that `match` is
`transition`, and `step` is support code around it.

Before:

    case AppArgument(function_value, k):
        return apply_k(function_value, value, k)

After:

    case Continue(AppArgument(LamClosure(param, body, env), k), value):
        return Evaluate(body, (param, value, env), k)

Steps, which `step_function` runs on the data of `rule_language`:

    state_choice      chooses the functions that become states, and inlines the others
    entry_shortcuts   lets an entry skip a function that only calls another
    frame_values      finds what each frame can be handed
    transitions       flattens each state's body into rules, with the help of `absorption`
    side_conditions   turns a `match` with one way to go on into a "where"
    start_function    writes `start`
"""

from __future__ import annotations

from collections.abc import Iterator

from derive.analysis.scopes import Program
from derive.output.stage_tree import StageTree
from derive.passes import Job, Pass
from derive.passes.machine import postcondition, step_function
from derive.rewriting.names import Names


class Machine(Pass):
    def transform(self, program: Program, job: Job) -> Program:
        names = Names.read(program)
        return {
            name: step_function.convert(tree, names) for name, tree in program.items()
        }

    def violations(self, stage: StageTree) -> Iterator[str]:
        return postcondition.violations(stage)

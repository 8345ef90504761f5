"""Pass 3, defunctionalization.

Takes stage 2. Gives a program in which a continuation is a frame: a record of the variables
that it still needs. One function, `continue_`, takes frames apart.

Before:

    def app_argument(argument_value: Value):
        return apply_k(function_value, argument_value, k)

    return evaluate_k(argument, env, app_argument)

After:

    return evaluate_k(argument, env, AppArgument(value, k))
    ...
    case AppArgument(function_value, k):
        return apply_k(function_value, value, k)

It is one step, and shares the making of records with closure conversion:

    framing       turns each continuation into a record and a case of `continue_`
"""

from __future__ import annotations

from collections.abc import Iterator

from derive.analysis.scopes import Program
from derive.output.stage_tree import StageTree
from derive.passes import Job, Pass
from derive.passes.defunctionalization import postcondition
from derive.passes.defunctionalization.framing import Frames
from derive.rewriting.names import Names


class Defunctionalization(Pass):
    def transform(self, program: Program, job: Job) -> Program:
        names = Names.read(program)
        return {
            name: Frames(module, names).convert() for name, module in program.items()
        }

    def violations(self, stage: StageTree) -> Iterator[str]:
        return postcondition.violations(stage)

"""Pass 2, selective one-pass CPS.

Takes stage 1. Gives a program in which every serious call is a tail call. The body of each
serious function takes a continuation, and the function itself is a thin entry to it.

Before:

    return apply(evaluate(function, env), evaluate(argument, env))

After:

    def app_function(function_value: Value):
        def app_argument(argument_value: Value):
            return apply_k(function_value, argument_value, k)

        return evaluate_k(argument, env, app_argument)

    return evaluate_k(function, env, app_function)

Steps, which `functions` takes for each serious function:

    normal        names the result of each serious call, in Python's order of evaluation
    relocation    spells out what the body knew from where it stood
    cutting       cuts the body at those calls, into pieces
    signatures    names each piece, and annotates it
    lifting       writes the pieces out as functions and continuations

`intermediate` declares what cutting takes and what it gives.
"""

from __future__ import annotations

from collections.abc import Iterator

from derive.analysis.scopes import Program
from derive.output.stage_tree import StageTree
from derive.passes import Job, Pass
from derive.passes.cps import functions, postcondition
from derive.rewriting.names import Names


class CPS(Pass):
    def transform(self, program: Program, job: Job) -> Program:
        # The rest of the package is analysed too, since calls may pass through it.
        whole = {**job.sources, **program}
        converted = functions.convert(whole, job, Names.read(whole))
        return {name: converted[name] for name in program}

    def violations(self, stage: StageTree) -> Iterator[str]:
        return postcondition.violations(stage)

"""Pass 1, closure conversion.

Takes an evaluator in ordinary Python. Gives one in which each serious lambda or nested
function is a record of its free variables, unless the program could tell the difference, or
the module is a drop-in that is not closed.

Before:

    return lambda value: evaluate(body, (param, value, env))

After:

    return LamClosure(param, body, env)
    ...
    def apply(function, value: Value) -> Value:
        match function:
            case LamClosure(param, body, env):
                return evaluate(body, (param, value, env))

Steps:

    explicit          spells out what depends on where code stands, since it is about to move
    conversion        puts a record in the place of each closure, and makes a cell of each
                      captured variable that could change
    apply_functions   writes the records' classes, and a function that applies them
    nested_defs       tidies the place of a `def` that became a record
"""

from __future__ import annotations

from collections.abc import Iterator

from derive.analysis import seriousness, spaces
from derive.analysis.scopes import Program
from derive.analysis.stability import says_closed
from derive.output.stage_tree import StageTree
from derive.passes import Job, Pass
from derive.passes.closures import explicit, postcondition
from derive.passes.closures.conversion import Conversion
from derive.rewriting.names import Names


class ClosureConversion(Pass):
    def transform(self, program: Program, job: Job) -> Program:
        analysis = job.analysis or seriousness.analyse(program, job.entry)
        seriousness.check_entries(analysis.scopes, job.entry, job.filename)
        names = Names.settle(program, analysis.scopes, job.style)
        spelled_out = explicit.transform(program, analysis, names)
        if spelled_out is not program:
            analysis = seriousness.analyse(spelled_out, job.entry)
            names = Names(spelled_out, names.renamed, job.style)
        analysis = analysis.with_makers_in(job.twins)
        modules = {function.module for function in analysis.serious}
        modules = modules if names.shared else set(analysis.scopes.modules.values())
        closed = [module for module in modules if says_closed(module.tree)]
        found = spaces.find(analysis, closed, names.private)
        result = {}
        for module in sorted(modules):
            own = [space for space in found if space.closures[0].module is module]
            result[module.name] = Conversion(module, own, analysis, names).run()
        if result and "api" in job.style:
            # Users look for `start` and `run` in the package itself.
            roots = (n for n in program if n.split(".")[1:] == ["__init__"])
            result |= {name: program[name] for name in roots if name not in result}
        return {name: names.announce(module) for name, module in result.items()}

    def violations(self, stage: StageTree) -> Iterator[str]:
        return postcondition.violations(stage)

"""The states of one module, its `step`, and the entries that start it."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis import classes, variables
from derive.analysis.annotations import Annotations
from derive.analysis.stability import Stable
from derive.passes.machine import frame_values, state_choice
from derive.passes.machine.side_conditions import SideConditions
from derive.passes.machine.transitions import Flattener
from derive.rewriting import records, substitution, tails, vocabulary
from derive.rewriting.inlining import Inliner
from derive.rewriting.names import Names, identifiers
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, body_of
from derive.syntax.walk import rewrite, walk


class StepFunction:
    def __init__(self, module: cst.Module, names: Names) -> None:
        self.module = module
        self.names = names
        self.nodes: dict[str, Any] = {
            s.name.value: s
            for s in nodes.top_level(module)
            if tails.takes_continuation(s, names)
        }
        self.outside = [
            s for s in nodes.top_level(module) if not tails.takes_continuation(s, names)
        ]
        self.mentioned = identifiers(module)
        self.open = names["enters"] in self.mentioned
        self.driven = names["Handler"] in self.mentioned
        self.globals = variables.declared(
            [f.body for f in self.nodes.values()], cst.Global
        )
        self.stable = Stable(module, names.private)
        self.choice = state_choice.Choice()
        self.state_names: dict[str, str] = {}
        self.first_states: dict[int, Expression] = {}

    def convert(self) -> cst.Module:
        if not self.nodes:
            return self.module
        names = self.names
        functions = {name: self.function(node) for name, node in self.nodes.items()}
        outside = {u.name for f in self.nodes.values() for u in variables.free(f)}
        unsteady = {name for name in outside if not self.stable.is_steady(name)}
        inliner = Inliner(self.plain_classes(), self.globals, unsteady, names)
        self.choice = state_choice.choose(
            functions, self.outside, names, inliner, self.open or self.driven
        )
        self.state_names = {name: self.state_name(name) for name in self.choice.states}
        anchor = next(iter(self.nodes.values()))
        entries = {id(s): rewrite(s, self.leave_entry) for s in self.outside}
        machine = [*self.declarations(anchor), *self.step(functions)]
        machine += [] if self.open else [self.start()]
        body: Block = []
        for statement in self.module.body:
            body += (
                machine
                if statement is anchor
                else filter(None, [entries.get(id(statement))])
            )
        return self.module.with_changes(body=body)

    def function(self, node: cst.FunctionDef) -> state_choice.Function:
        body = substitution.undeclared(body_of(node), (cst.Global,))
        body = rewrite(body, _without_name_pragmas)
        if node.name.value == self.names["continue_"]:
            *cases, halt = body[0].cases
            done = nodes.call(self.names["Done"], nodes.returned(body_of(halt)[0]))
            body = [
                body[0].with_changes(
                    cases=[*cases, nodes.with_body(halt, [nodes.returns(done)])]
                )
            ]
        else:
            body[0] = comments.with_origin(body[0], comments.origin(node))
            body[0] = comments.above(body[0], comments.remarks(node))
        return state_choice.Function(nodes.parameter_names(node), body)

    def plain_classes(self) -> dict[str, classes.PlainClass]:
        """The frames and closure records, and those of the author's with no base."""
        names, frames = self.names, set(self.frames())
        found = {n: c for n, c in self.stable.plain.items() if not c.bases}
        for node in self.outside:
            if type(node) is cst.ClassDef and (
                node.name.value in frames or tails.has_base(node, names["Closure"])
            ):
                unknown = cst.Annotation(cst.Name(names["Any"]))
                fields = dict.fromkeys(tails.fields_of(node), unknown)
                found[node.name.value] = classes.PlainClass(fields, False, ())
        return found

    def state_name(self, function: str) -> str:
        if function == self.names["continue_"]:
            return self.names["Continue"]
        stem = function.strip("_")
        word = vocabulary.camel(
            stem[:-2] if function.endswith("_k") else stem.replace("_k", "")
        )
        return self.names.fresh(word, f"{word}State")

    def frames(self) -> list[str]:
        cases = self.nodes[self.names["continue_"]].body.body[-1].cases
        return [patterns.class_of(case.pattern) or "" for case in cases]

    # Calls become states

    def leave(self, old: Any, new: Any) -> Any:
        names, name = self.names, nodes.callee(new)
        if nodes.name_of(new) in self.state_names:
            return cst.Name(self.state_names[new.value])
        if name in self.choice.aliases:
            *fields, value, k = nodes.arguments(new)
            frame = nodes.call(self.choice.aliases[name], *fields, k)
            return nodes.call(names["Continue"], frame, value)
        if name == names["guard"]:
            return new.args[0].value
        if name == names["unguard"]:
            return nodes.attribute(new.args[0].value, names["k"])
        if name == names["Leave"]:
            return nodes.call(name, new.args[0].value.body)
        return new.args[0].value.body if name == names["drive"] else new

    def leave_entry(self, old: Any, new: Any) -> Any:
        last = old.args[-1].value if nodes.callee(old) in self.nodes else None
        if nodes.callee(last) != self.names["Halt"]:
            return _without_name_pragmas(old, self.leave(old, new))
        shortcut = self.choice.shortcuts.get(id(old))
        state = rewrite(shortcut, self.leave) if shortcut else self.leave(old, new)
        self.first_states[id(old)] = state
        return nodes.attribute(nodes.call(self.names["run"], state), "value")

    def declarations(self, anchor: Any) -> Block:
        names, annotations = self.names, Annotations(self.module, self.names.private)
        declared = []
        for function, state in self.state_names.items():
            node = self.nodes[function]
            params = nodes.parameters(node)
            fields = [
                (p.name.value, annotations.portable(p.annotation, anchor))
                for p in params
            ]
            if not (names.shared and state == names["Continue"]):
                made = records.declare(state, fields, names)
                declared.append(comments.with_origin(made, comments.origin(node)))
        if not names.shared:
            result = annotations.portable(
                self.nodes[names["continue_"]].returns, anchor
            )
            declared.append(records.declare(names["Done"], [("value", result)], names))
        return [
            *declared,
            records.union(names["State"], list(self.state_names.values())),
        ]

    def step(self, functions: dict[str, state_choice.Function]) -> Block:
        """The function `step`, after those that its rules need."""
        names = self.names
        closures = {
            s.name.value: tails.fields_of(s)
            for s in self.outside
            if tails.has_base(s, names["Closure"])
        }
        flattener = Flattener(
            self.frames(),
            closures,
            self.globals,
            self.stable,
            self.received(functions),
            names["isinstance"] == "isinstance",
        )
        conditions = SideConditions(closures, self.globals, names)
        cases = [
            conditions.simplify(case)
            for name, body in self.choice.states.items()
            for case in flattener.cases(
                self.state_names[name],
                functions[name].parameters,
                rewrite(body, self.leave_entry),
            )
        ]
        used = identifiers(nodes.block(cases))
        state = names.temporaries(used).take("state", "current", "configuration")
        wrapped = self.driven or names.private
        step = nodes.statement(
            f"def {names['transition' if wrapped else 'step']}({state}: {names['State']})"
            f" -> {names['State']} | {names['Done']}:\n    pass"
        )
        body = [patterns.match(state, cases)]
        step = nodes.with_body(
            step, substitution.declaring("global", self.globals, body)
        )
        if names.shared:
            own = [*self.state_names.values(), *self.frames()]
            own = [n for n in own if n not in (names["Continue"], names["Halt"])]
            owns = cst.Decorator(nodes.call(names["owns"], *own))
            step = step.with_changes(decorators=[owns])
        return [*conditions.functions, step]

    def received(
        self, functions: dict[str, state_choice.Function]
    ) -> dict[tuple[str, str], list[Expression]]:
        """What a state and its frame can be given, unless others make such states too."""
        if self.open or self.driven or self.names.shared:
            return {}
        return {
            (self.names["Continue"], frame): values
            for frame, values in frame_values.received(functions, self.names).items()
            if frame not in self.choice.aliases.values()
        }

    def start(self) -> cst.FunctionDef:
        """Where every entry is a top-level function or a record, a table of them will do."""
        names = self.names
        rows = []
        for statement in self.outside:
            is_record = tails.has_base(statement, names["Closure"])
            entry = body_of(statement)[-1] if is_record else statement
            calls = (node for node in walk(entry) if id(node) in self.first_states)
            if isinstance(entry, cst.FunctionDef) and (call := next(calls, None)):
                maker = cst.Lambda(_untyped(entry), self.first_states[id(call)])
                rows.append(cst.DictElement(cst.Name(statement.name.value), maker))
        table = cst.Dict(rows)
        take = names.temporaries({use.name for use in variables.uses(table)}).take
        function, args, kwargs, first = map(
            take, ("function", "args", "kwargs", "first_state")
        )
        native = f"{function}(*{args}, **{kwargs})"
        if names["Continue"] in self.state_names.values():
            otherwise = f"{names['Continue']}({names['Halt']}(), {native})"
        else:
            otherwise = f"{names['Done']}({native})"
        body = [
            nodes.statement(
                '"""The first state of the call `function(*args, **kwargs)`."""'
            ),
            nodes.assign(first, table),
            nodes.statement(
                f"if {function} in {first}:\n    return {first}[{function}](*{args}, **{kwargs})"
            ),
        ]
        if any(
            tails.has_base(statement, names["Closure"]) for statement in self.outside
        ):
            kind = f"{names['type']}({function})"
            body.append(
                nodes.statement(
                    f"if {kind} in {first}:\n    return {first}[{kind}]({function}, *{args}, **{kwargs})"
                )
            )
        typed = "" if names.private else f": {names['Any']}"
        start = nodes.statement(
            f"def {names['start']}({function}{typed}, /, *{args}{typed}, **{kwargs}{typed})"
            f" -> {names['State']} | {names['Done']}:\n    pass"
        )
        return nodes.with_body(start, [*body, nodes.statement(f"return {otherwise}")])


def _without_name_pragmas(old: Any, new: Any) -> Any:
    """The records have their names by now."""

    def spent(line: Any) -> bool:
        words = line.comment.value.split() if line.comment else []
        return len(words) == 3 and words[1] == "derive:" and words[2][:5] == "name="

    if type(new) is not cst.SimpleStatementLine:
        return new
    if not any(map(spent, [new.trailing_whitespace, *new.leading_lines])):
        return new
    if spent(new.trailing_whitespace):
        new = new.with_changes(trailing_whitespace=cst.TrailingWhitespace())
    return new.with_changes(
        leading_lines=[x for x in new.leading_lines if not spent(x)]
    )


def _untyped(function: cst.FunctionDef) -> cst.Parameters:
    """The parameters of a function, for a lambda that shares its defaults."""

    def plain(param: Any) -> Any:
        if not isinstance(param, cst.Param):
            return cst.ParamStar() if isinstance(param, cst.ParamStar) else param
        default = param.default and tails.default_of(function, param)
        return cst.Param(cst.Name(param.name.value), default=default, star=param.star)

    params = function.params
    return cst.Parameters(
        [plain(param) for param in params.params],
        plain(params.star_arg),
        [plain(param) for param in params.kwonly_params],
        plain(params.star_kwarg),
        [plain(param) for param in params.posonly_params],
    )

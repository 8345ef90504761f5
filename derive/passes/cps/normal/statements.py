"""Statements in normal form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import libcst as cst

from derive.analysis import control, variables
from derive.analysis.scopes import Scope
from derive.passes.cps.normal import escapes, extent
from derive.passes.cps.normal.emitter import Setting
from derive.passes.cps.normal.expressions import Expressions, parts_of
from derive.rewriting.names import identifiers
from derive.rewriting.substitution import undeclared
from derive.syntax import comments, nodes, patterns
from derive.syntax.nodes import Block, Expression, Statement, body_of
from derive.syntax.walk import DEFINITIONS, changed, map_blocks, walk


def normalize(
    function: Scope, setting: Setting
) -> tuple[Block, dict[int, tuple[cst.Name, Any]]]:
    """The function's body in normal form, and the author's call behind each serious call."""
    body = body_of(function.node)
    if isinstance(function.node, cst.FunctionDef):
        body = nodes.split_docstring(body)[1]
    graph = control.Graph()
    first = graph.add(body)
    given = {*nodes.parameter_names(function.node), *function.captured}
    unsteady = (
        control.maybe_unbound(graph, first, graph.live(), given) & function.variables
    )
    walruses: Any = (
        n.target for n in walk(body, DEFINITIONS) if type(n) is cst.NamedExpr
    )
    unsteady.update(target.value for target in walruses)
    temporaries = setting.names.temporaries(
        identifiers(function.node) | function.module.variables
    )

    def is_serious(node: Any) -> bool:
        return id(node) in setting.analysis.calls

    body = undeclared(body, (cst.Global, cst.Nonlocal))
    body = escapes.move_out(body, extent.holding(body, is_serious), temporaries)
    normalizer = _Statements(function, setting, temporaries, unsteady)
    normalizer.heavy = extent.lowered(body, is_serious)
    return normalizer.block(body), normalizer.sources


class _Statements(Expressions):
    def block(self, statements: Sequence[Statement]) -> Block:
        result: Block = []
        for statement in statements:
            if not self.is_heavy(statement):
                result.append(statement)
                continue
            inner = nodes.small(statement) or statement
            with self.aside() as made, self.temporaries.scope():
                getattr(self, "_" + type(inner).__name__)(inner)
            result += comments.in_place_of(statement, made)
        return result

    def blocks(self, statement: Statement) -> Statement:
        return map_blocks(statement, lambda clause: self.block(body_of(clause)))

    # Simple statements

    def _Return(self, node: cst.Return) -> None:
        self.deliver(node.value, nodes.returns)

    def _Expr(self, node: cst.Expr) -> None:
        def discard(value: Expression) -> Statement:
            idle = isinstance(value, cst.Name) and self.is_steady(value)
            return nodes.line(cst.Pass()) if idle else nodes.evaluates(value)

        self.deliver(node.value, discard)

    def _Assign(self, node: cst.Assign) -> None:
        targets: list[Any] = [target.target for target in node.targets]
        if len(targets) == 1 and isinstance(targets[0], cst.Name):
            return self.deliver(
                node.value, lambda value: nodes.assign(targets[0].value, value)
            )
        elements = getattr(targets[0], "elements", None) if len(targets) == 1 else None
        if elements is None:
            value = self.trivial(node.value)
        else:
            exact = all(isinstance(element, cst.Element) for element in elements)
            value = self.unpackable(node.value, len(elements) + 1 if exact else None)
        if not any(map(self.is_heavy, targets)):
            return self.emit(nodes.line(node.with_changes(value=nodes.alone(value))))
        value = self.keep(value, "assigned")
        for target in targets:
            self.store(target, value)

    def store(self, target: Expression, value: cst.Name) -> None:
        value = cst.Name(value.value)
        if not self.is_heavy(target):
            self.emit(nodes.assign(target, value))
        elif isinstance(target, (cst.Tuple, cst.List)):
            parts = [cst.Name(self.temporaries.take("part")) for _ in target.elements]
            elements = [e.with_changes(value=p) for e, p in zip(target.elements, parts)]
            self.emit(nodes.assign(target.with_changes(elements=elements), value))
            for element, part in zip(target.elements, parts):
                self.store(element.value, part)
        else:
            self.emit(nodes.assign(self.trivial(target), value))

    def _AnnAssign(self, node: cst.AnnAssign) -> None:
        if not isinstance(node.target, cst.Name):
            if node.value is None:
                return self.emit(
                    nodes.line(node.with_changes(target=self.trivial(node.target)))
                )
            return self._Assign(cst.Assign([cst.AssignTarget(node.target)], node.value))
        self.deliver(
            node.value,
            lambda value: nodes.line(
                node.deep_clone().with_changes(value=nodes.alone(value))
            ),
        )

    def _AugAssign(self, node: cst.AugAssign) -> None:
        target: Any = node.target
        if not isinstance(target, cst.Name):
            target = self.rebuilt(target, parts_of(target), self.is_heavy(node.value))
        if self.is_steady(target) or not self.is_heavy(node.value):
            value = nodes.alone(self.trivial(node.value))
            return self.emit(nodes.line(node.with_changes(target=target, value=value)))
        before = self.keep(target, "updated")
        value = nodes.alone(self.trivial(node.value))
        self.emit(nodes.line(node.with_changes(target=before, value=value)))
        self.emit(nodes.assign(target.deep_clone(), before.value))

    def _Del(self, node: cst.Del) -> None:
        if isinstance(node.target, (cst.Tuple, cst.List)):
            for element in node.target.elements:
                self._Del(cst.Del(element.value))  # type: ignore[arg-type]
        else:
            self.emit(nodes.line(cst.Del(self.trivial(node.target))))

    def _Raise(self, node: cst.Raise) -> None:
        parts = [node.exc, node.cause.item] if node.cause else [node.exc]
        self.emit(
            nodes.statement(
                "raise " + " from ".join(["{}"] * len(parts)), *self.in_order(parts)
            )
        )

    def _Assert(self, node: cst.Assert) -> None:
        with self.aside() as checked:
            test = self.condition(node.test)
            if self.is_heavy(node.msg):
                with self.aside() as failed:
                    error = nodes.call(
                        self.names["AssertionError"], self.trivial(node.msg)
                    )
                    self.emit(nodes.statement("raise {}", error))
                self.emit(nodes.branch(nodes.negated(test), failed))
            else:
                self.emit(nodes.line(changed(node, test=nodes.alone(test))))
        self.emit(nodes.branch("__debug__", checked))

    # Compound statements

    def _If(self, node: cst.If) -> None:
        test = self.condition(node.test)
        then = self.block(body_of(node))
        orelse: Any = node.orelse
        if isinstance(orelse, cst.Else):
            orelse = nodes.with_body(orelse, self.block(body_of(orelse)))
        elif orelse is not None:
            with self.aside() as made:
                self._If(orelse)
            if len(made) == 1:
                orelse = made[0].with_changes(leading_lines=orelse.leading_lines)
            else:
                orelse = cst.Else(nodes.block(comments.in_place_of(orelse, made)))
        test = test if test is node.test else nodes.alone(test)
        self.emit(
            changed(
                nodes.with_body(comments.uncommented(node), then),
                test=test,
                orelse=orelse,
            )
        )

    def _While(self, node: cst.While) -> None:
        if not self.is_heavy(node.test):
            return self.emit(self.blocks(comments.uncommented(node)))
        ended = self.keep(cst.Name("False"), "ended") if node.orelse else None
        with self.aside() as body:
            leave = [nodes.assign(ended.value, "True")] if ended else []
            test = nodes.negated(self.condition(node.test))
            self.emit(nodes.branch(test, [*leave, nodes.line(cst.Break())]))
        body += self.block(body_of(node))
        self.emit(cst.While(cst.Name("True"), nodes.block(body)))
        if ended:
            self.emit(nodes.branch(ended.value, self.block(body_of(node.orelse))))

    def _For(self, node: cst.For) -> None:
        iterable = self.trivial(node.iter)
        if not extent.repeats(node, self.heavy):
            return self.emit(
                changed(comments.uncommented(node), iter=nodes.alone(iterable))
            )
        iterator = self.iterator(iterable)
        target: Any = node.target
        with self.aside() as body:
            if self.is_heavy(target):
                target = cst.Name(self.temporaries.take("item"))
                self.store(node.target, target)
            elif self._is_only_in(nodes.name_of(target), node):
                self.temporaries.hold(target.value)
        body += self.block(body_of(node))
        orelse = node.orelse and nodes.with_body(
            node.orelse, self.block(body_of(node.orelse))
        )
        self.emit(self.loop(iterator, target, body).with_changes(orelse=orelse))

    def _is_only_in(self, name: str | None, loop: cst.For) -> bool:
        """Whether nothing would see the loop's variable take one last, meaningless value."""
        if name not in self.function.variables or name in self.unsteady:
            return False
        loops = [n for n in self.function.contents if type(n) is cst.For]
        loops = [n for n in loops if nodes.name_of(n.target) == name]
        covered = [
            id(u.node) for n in loops for u in variables.uses(n.body) if u.name == name
        ]
        reads = (u for u in self.function.uses if u.name == name)
        return (
            len(covered) == len(set(covered))
            and not any(
                use.role is not variables.Role.BIND and id(use.node) not in covered
                for use in reads
            )
            and not self.temporaries.is_open(name or "")
        )

    def _Match(self, node: cst.Match) -> None:
        subject = self.trivial(node.subject)
        if not any(self.is_heavy(case.guard) for case in node.cases):
            subject = subject if subject is node.subject else nodes.alone(subject)
            return self.emit(
                self.blocks(changed(comments.uncommented(node), subject=subject))
            )
        rebound = variables.bound(node.cases)
        if nodes.name_of(subject) in (None, *rebound) or not self.is_steady(subject):
            subject = self.keep(subject, "subject")
        # A `match` cannot be resumed, so one ends at each serious guard and another begins.
        guards = [n for n, case in enumerate(node.cases) if self.is_heavy(case.guard)]
        earlier = (
            node.cases[: guards[-1] + 1]
            if guards[-1] + 1 < len(node.cases)
            else node.cases[:-1]
        )
        flagged = any(control.falls_through(body_of(case)) for case in earlier)
        untried = self.keep(cst.Name("True"), "unmatched").value if flagged else None
        ends = sorted({*guards, len(node.cases) - 1})
        for start, end in zip([0, *(n + 1 for n in ends)], ends):
            last = end == ends[-1]
            cases = [
                self._case(c, None if last else untried)
                for c in node.cases[start : end + 1]
            ]
            match = patterns.match(subject.deep_clone(), cases)
            self.emit(nodes.branch(untried, [match]) if start and untried else match)

    def _case(self, case: cst.MatchCase, untried: str | None) -> cst.MatchCase:
        chosen = [nodes.assign(untried, "False")] if untried else []
        if not self.is_heavy(case.guard):
            return nodes.with_body(case, [*chosen, *self.block(body_of(case))])
        with self.aside() as body, self.temporaries.scope():
            test = self.condition(case.guard)
            self.emit(nodes.branch(test, [*chosen, *self.block(body_of(case))]))
        body = [
            comments.with_origin(statement, comments.origin(case)) for statement in body
        ]
        return patterns.case(case.pattern, body, comments=case.leading_lines)

    def _Try(self, node: cst.Try) -> None:
        node = self.blocks(comments.uncommented(node))
        if node.finalbody and node.handlers:
            inner = node.with_changes(finalbody=None)
            node = cst.Try(nodes.block([inner]), finalbody=node.finalbody)
        self.emit(node)

    def _With(self, node: cst.With) -> None:
        self._enter(list(node.items), node)

    def _enter(self, items: list[cst.WithItem], node: cst.With) -> None:
        """An item that is lowered becomes `with enter_with(exit):`, its manager entered."""
        if not items:
            return self.emit(*self.block(body_of(node)))
        item = items[0]
        manager = self.trivial(item.item)
        if len(node.items) == 1 and not self._must_lower(node):
            only = item.with_changes(item=nodes.operand(manager))
            return self.emit(changed(comments.uncommented(node), items=[only]))
        leave = self.temporaries.take("exit_with", "exit_inner")
        entered = nodes.call(self.names["enter_with"], manager)
        with self.aside() as body:
            if item.asname is None:
                opening = nodes.assign(leave, nodes.expression("{}[0]", entered))
            elif isinstance(item.asname.name, cst.Name):
                opening = nodes.unpack([leave, item.asname.name.value], entered)
            else:
                value = self.temporaries.take("entered")
                opening = nodes.unpack([leave, value], entered)
                self.store(item.asname.name, cst.Name(value))
            self._enter(items[1:], node)
        marker = nodes.call(self.names["enter_with"], leave)
        self.emit(opening, cst.With([cst.WithItem(marker)], nodes.block(body)))

    def _must_lower(self, node: cst.With) -> bool:
        inner = [*body_of(node), node.items[0].asname]
        return any(map(self.is_heavy, inner)) or bool(control.jumps_out([node]))

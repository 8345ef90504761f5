"""The names and annotations of the functions and continuations that pass 2 makes."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping

import libcst as cst

from derive.analysis.annotations import Annotations
from derive.analysis.scopes import Scope
from derive.passes.cps.intermediate import Continuation, Cut, Handler, Join, Piece
from derive.passes.cps.normal.emitter import Setting
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block
from derive.syntax.walk import Expression, Statement

_KEYWORDS: dict[type, str] = {
    cst.If: "if",
    cst.Match: "match",
    cst.Try: "try",
    cst.With: "with",
}
_VAGUE = ("item", "head", "first", "second", "third", "fourth")


def lifted_names(function: Scope) -> list[str]:
    assert function.parent is not None
    outer = function.parent.host
    home = vocabulary.snake(outer.name) if outer.parent else None
    own = vocabulary.snake(function.name)
    if isinstance(function.node, cst.Lambda):
        key = _filed_under(function.node, outer)
        word = vocabulary.of_key(key) if key else None
        return [
            vocabulary.join(word or home, "lambda", "k"),
            vocabulary.join(home, word, "lambda", "k"),
        ]
    if not own and isinstance(function.node, cst.FunctionDef):
        hints = _dispatch_hints(function.node)
        own = vocabulary.join("on", *filter(None, map(vocabulary.of_key, hints[:1])))
    alone = not function.is_method or "_" in own
    choices = (
        [own, vocabulary.join(home, own)] if alone else [vocabulary.join(home, own)]
    )
    return [f"{choice}_k" for choice in choices]


def _filed_under(function: cst.Lambda, scope: Scope) -> Expression | None:
    """The key, keyword or target whose value a lambda is."""
    for node in scope.contents:
        match node:
            case cst.DictElement() | cst.DictComp() if node.value is function:
                return node.key
            case cst.Arg() if node.value is function:
                return node.keyword
            case cst.Assign() if node.value is function:
                return node.targets[0].target
    return None


def _dispatch_hints(function: cst.FunctionDef) -> list[Expression]:
    """What a function called `_` may be registered for."""
    marks = [d.decorator for d in function.decorators]
    given = [a.value for mark in marks if type(mark) is cst.Call for a in mark.args]
    written = filter(None, (p.annotation for p in nodes.parameters(function)))
    return [*given, *(annotation.annotation for annotation in written)]


class Style:
    """The names and annotations of what is generated for one function.

    `top` is the statement of the module that holds it, and `spelling` has the author's name
    for each variable.
    """

    def __init__(
        self,
        setting: Setting,
        annotations: Annotations,
        function: Scope,
        top: Statement,
        cut: Cut,
        spelling: Mapping[str, str],
    ) -> None:
        self.setting = setting
        self.function = function
        node = function.node
        self.origin = comments.origin(node if type(node) is cst.FunctionDef else top)
        self._annotations = annotations
        self._top = top
        self._spelling = spelling
        self._places = vocabulary.Places(node)
        owner = function.parent.name if function.is_method and function.parent else None
        self._stem = setting.lifted[function].strip("_").removesuffix("_k")
        self._home = (
            vocabulary.of_function(function.name, owner)
            if function.name.strip("_<")[:6] not in ("", "lambda")
            else self._stem
        )
        lines = filter(comments.is_commented, reversed(function.contents))
        self._statements = {comments.origin(line): line for line in lines}
        self._ranks = self._ranked(cut)

    def _source(self, piece: Piece) -> cst.CSTNode | None:
        """The author's call that a continuation waits for, or the statement of a join."""
        if isinstance(piece, Continuation):
            return piece.written
        return self._statements.get(comments.origin(piece.source))

    def _path(self, piece: Piece) -> list[cst.CSTNode]:
        source = self._source(piece)
        return self._places.around(source) if source else []

    def _part(self, piece: Piece) -> str:
        """What a piece is to the case that it is in."""
        match piece:
            case Continuation(_, variable):
                word = vocabulary.of_call(piece.written) or "value"
                assigned = variable in self.function.variables and len(variable) > 2
                vague = len(word) <= 2 or word in _VAGUE
                return vocabulary.snake(variable) if assigned and vague else word
            case Handler(cst.Try() as source):
                return "cleanup" if source.finalbody else "handler"
            case Handler():
                return "with_handler"
            case Join(source, "after"):
                return "after_" + _KEYWORDS.get(type(source), "loop")
            case Join(cst.With(), kind):
                return "with" if kind == "try" else "exit"
        return piece.kind

    def _ranked(self, cut: Cut) -> dict[Piece, int]:
        """Each piece's place among those that would have its name, in the order of the source."""

        def place(piece: Piece) -> tuple[int, int]:
            line = comments.origin(piece.source) or 0
            return line, self._places.turn(self._source(piece))

        namesakes: dict[tuple[str, ...], list[Piece]] = defaultdict(list)
        for piece in sorted(cut.pieces, key=place):
            outermost = vocabulary.labels(self._path(piece))[:1]
            namesakes[(*outermost, self._part(piece))].append(piece)
        return {p: n for group in namesakes.values() for n, p in enumerate(group, 1)}

    def name(self, piece: Piece, lifted: bool) -> str:
        """A new name for a piece, as a top-level function or as a nested one."""
        path, part = self._path(piece), self._part(piece)
        labels = vocabulary.labels(path)
        label = labels[0] if labels else self._home
        awaited = piece.written if isinstance(piece, Continuation) else None
        other = vocabulary.of_expression(awaited) if awaited else None
        choices = [
            vocabulary.join(label, part),
            vocabulary.join(*(labels or [label]), part),
            vocabulary.join(self._stem, *labels[:1], part),
            vocabulary.join(label, other, part),
            vocabulary.numbered(label, self._ranks[piece], part),
        ]
        names = self.setting.names
        if lifted:
            suffix = "_rest_k" if awaited else "_k"
            return names.fresh(*(choice + suffix for choice in choices))
        wanted = vocabulary.requested(path) if awaited else []
        choices = [*map(vocabulary.spelled_out, wanted), *choices]
        free = [
            c
            for c in choices
            if names.is_free(vocabulary.camel(c)) and c != label or c in wanted
        ]
        return names.fresh_local(*(free or [f"{choices[0]}_frame"]))

    def parameter(self, piece: Continuation | Handler) -> cst.Param:
        written = None
        if isinstance(piece, Continuation):
            analysis = self.setting.analysis
            target = analysis.certain_target(analysis.calls[id(piece.written)])
            written = piece.annotation or nodes.result_annotation(
                target.node if target else None
            )
        return self._param(piece.parameter, written)

    def _param(self, name: str, written: cst.Annotation | None) -> cst.Param:
        return cst.Param(cst.Name(name), self._annotations.portable(written, self._top))

    def header(self, name: str, parameters: list[str], body: Block) -> cst.FunctionDef:
        """A top-level `def` that takes these variables and a continuation."""
        node, names = self.function.definition, self.setting.names
        spelled = [self._spelling.get(p, p) for p in parameters]
        types = [self._annotations.of(p, node.body, [node]) for p in spelled]
        continuation = cst.Annotation(cst.Name(names["Continuation"]))
        k = cst.Param(cst.Name(names["k"]), continuation)
        result = self._annotations.portable(nodes.result_annotation(node), self._top)
        return nodes.define(
            name, [*map(self._param, parameters, types), k], body, result
        )

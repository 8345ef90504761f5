"""The names and annotations of the functions and continuations that pass 2 makes."""

from __future__ import annotations

from typing import Any

import libcst as cst

from derive.analysis.annotations import Annotations
from derive.analysis.scopes import Scope
from derive.passes.cps.cutting import Piece
from derive.passes.cps.normal.emitter import Setting
from derive.rewriting import vocabulary
from derive.syntax import comments, nodes
from derive.syntax.nodes import Block


def lifted_names(function: Scope) -> list[str]:
    assert function.parent is not None
    outer = function.parent.host
    home = vocabulary.snake(outer.name) if outer.parent else None
    own = vocabulary.snake(function.name)
    if isinstance(function.node, cst.Lambda):
        holders = (
            n for n in outer.contents if getattr(n, "value", None) is function.node
        )
        holder = next(holders, None)
        key = getattr(holder, "key", None) or getattr(holder, "keyword", None)
        key = key or getattr(
            next(iter(getattr(holder, "targets", ())), None), "target", None
        )
        word = key and vocabulary.of_key(key)
        return [
            vocabulary.join(word or home, "lambda", "k"),
            vocabulary.join(home, word, "lambda", "k"),
        ]
    if not own:
        params = nodes.parameters(function.node)
        hints = [
            a.value
            for d in function.node.decorators
            for a in getattr(d.decorator, "args", ())
        ]
        hints += [param.annotation.annotation for param in params if param.annotation]
        own = vocabulary.join("on", *filter(None, map(vocabulary.of_key, hints[:1])))
    alone = not function.is_method or "_" in own
    choices = (
        [own, vocabulary.join(home, own)] if alone else [vocabulary.join(home, own)]
    )
    return [f"{choice}_k" for choice in choices]


class Style:
    """The names and annotations of what is generated for one function."""

    def __init__(
        self,
        setting: Setting,
        annotations: Annotations,
        function: Scope,
        top: Any,
        sources: dict[int, Any],
        mapping: dict[str, str],
    ) -> None:
        self.setting = setting
        self.annotations = annotations
        self.function = function
        self.top = top
        self.sources = sources
        self.places = vocabulary.Places(function.node)
        self.by_words: dict[tuple[str, ...], list[Piece]] = {}
        self.before = {new: old for old, new in mapping.items()}
        owner = function.parent.name if function.is_method and function.parent else None
        self.stem = setting.lifted[function].strip("_").removesuffix("_k")
        self.home = (
            vocabulary.of_function(function.name, owner)
            if function.name.strip("_<")[:6] not in ("", "lambda")
            else self.stem
        )
        self.statements = {
            comments.origin(n): n
            for n in reversed(function.contents)
            if hasattr(n, "leading_lines")
        }
        self.origin = comments.origin(
            function.node if hasattr(function.node, "leading_lines") else top
        )

    def source(self, piece: Piece) -> Any:
        """The author's call that a continuation waits for, or the statement of a join."""
        call = getattr(nodes.small(piece.source), "value", None)
        if piece.kind == "continuation" and call is not None:
            return self.sources[id(call.func)][1]
        return self.statements.get(comments.origin(piece.source))

    def words(self, piece: Piece) -> tuple[list[str], str]:
        """The cases that a piece is in, outermost first, and its part in them."""
        source = self.source(piece)
        labels = vocabulary.labels(self.places.around(source) if source else [])
        if piece.kind == "continuation":
            part = self.part(piece, source)
        elif piece.kind == "after":
            part = "after_" + _KEYWORDS.get(type(piece.source), "loop")
        elif isinstance(piece.source, cst.With):
            part = {"try": "with", "handler": "with_handler"}.get(piece.kind, "exit")
        elif piece.kind == "handler":
            part = "cleanup" if piece.source.finalbody else "handler"
        else:
            part = piece.kind
        return labels, part

    def namesakes(self, piece: Piece) -> list[Piece]:
        labels, part = self.words(piece)
        return self.by_words.setdefault((*labels[:1], part), [])

    def rank(self, piece: Piece) -> int:
        """Its place among those that would have its name, in the order of the source."""

        def place(other: Piece) -> tuple[int, int]:
            line = comments.origin(other.source) or 0
            return line, self.places.turn(self.source(other))

        return sorted(self.namesakes(piece), key=place).index(piece) + 1

    def name(self, piece: Piece, lifted: bool) -> str:
        source = self.source(piece)
        path = self.places.around(source) if source else []
        labels, part = self.words(piece)
        label = labels[0] if labels else self.home
        other = (
            vocabulary.of_expression(source) if piece.kind == "continuation" else None
        )
        choices = [
            vocabulary.join(label, part),
            vocabulary.join(*(labels or [label]), part),
            vocabulary.join(self.stem, *labels[:1], part),
            vocabulary.join(label, other, part),
            vocabulary.numbered(label, self.rank(piece), part),
        ]
        names = self.setting.names
        if lifted:
            suffix = "_rest_k" if piece.kind == "continuation" else "_k"
            return names.fresh(*(choice + suffix for choice in choices))
        wanted = vocabulary.requested(path) if piece.kind == "continuation" else []
        choices = [*map(vocabulary.spelled_out, wanted), *choices]
        free = [
            c
            for c in choices
            if names.is_free(vocabulary.camel(c)) and c != label or c in wanted
        ]
        return names.fresh_local(*(free or [f"{choices[0]}_frame"]))

    def part(self, piece: Piece, source: cst.Call) -> str:
        assert piece.parameter is not None
        word = vocabulary.of_call(source) or "value"
        variable = piece.parameter.name.value
        assigned = variable in self.function.variables and len(variable) > 2
        vague = len(word) <= 2 or word in (
            "item",
            "head",
            "first",
            "second",
            "third",
            "fourth",
        )
        return vocabulary.snake(variable) if assigned and vague else word

    def annotate(self, piece: Piece) -> None:
        """Every piece comes here before any is named."""
        self.namesakes(piece).append(piece)
        if piece.parameter is None:
            return
        written: Any = piece.parameter.annotation
        if written is None and piece.kind == "continuation":
            analysis = self.setting.analysis
            target = analysis.certain_target(analysis.calls[id(self.source(piece))])
            written = target and target.node.returns
        piece.parameter = cst.Param(piece.parameter.name, self.portable(written))

    def portable(self, annotation: Any) -> Any:
        return self.annotations.portable(annotation, self.top)

    def header(self, name: str, parameters: list[str], body: Block) -> cst.FunctionDef:
        node, annotations = self.function.node, self.annotations
        params = [
            cst.Param(
                cst.Name(p),
                self.portable(annotations.of(self.before.get(p, p), node.body, [node])),
            )
            for p in parameters
        ]
        names = self.setting.names
        params.append(
            cst.Param(
                cst.Name(names["k"]), cst.Annotation(cst.Name(names["Continuation"]))
            )
        )
        return nodes.define(
            name, params, body, self.portable(getattr(node, "returns", None))
        )


_KEYWORDS: dict[type, str] = {
    cst.If: "if",
    cst.Match: "match",
    cst.Try: "try",
    cst.With: "with",
}

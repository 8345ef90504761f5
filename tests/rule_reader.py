"""A reader who runs a program from its table of rules, as docs/commands.md explains it.

It has the text of the rules, and the records and helpers of stage 4, but not `step`.
"""

from __future__ import annotations

import ast
import re
from dataclasses import make_dataclass

_STRING = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_SIGNS = {"⟩": ")", "′": "_p", " :: ": " @ ", "≠": "!=", "≤": "<=", "≥": ">="}
_SIGNS |= {"raise⟨": "raise_(", "call⟨": "call_(", "⟨": "(", ", **_}": "}"}
_PAST_A_FRAME, _ANY_STATE = "raise⟨error, _ :: κ⟩", "⟨… κ …⟩"


class Stuck(BaseException):
    """The table does not say how to go on."""


class _Returned(BaseException):
    pass


def _outside_strings(pattern, replacement, text):
    def replace(found):
        return found[0] if found["string"] else replacement(found)

    return re.sub(f"(?P<string>{_STRING})|{pattern}", replace, text)


def _indented(text):
    depth = 0

    def line(found):
        nonlocal depth
        depth += (found[0] == " { ") - (found[0][:2] == " }")
        return ":" * (found[0] == " { ") + "\n" + "    " * depth

    return _outside_strings(r" \{ | \};? ?(?!\})| \}|; ", line, text)


class Reader(ast.NodeTransformer):
    def __init__(self, rules, stage):
        self.module, self.spelling = vars(stage.module), stage.spelling
        self.link = stage.spelling("k")
        self.rules = [r for r in rules if not r.source.startswith("call⟨")]
        self.fired = []
        states = self.module[stage.spelling("State")]
        self.states = {c.__name__: c for c in getattr(states, "__args__", [states])}
        self.words = {
            "raise_": make_dataclass("raise_", ["error", self.link]),
            "call_": lambda f, k: lambda *args, **kwargs: stage.generated("call")(
                f, args, kwargs, k
            ),
            "pop": lambda k: getattr(k, self.link),
            stage.spelling("Leave"): lambda state: state,
            "_Returned": _Returned,
        }
        self.states["raise_"] = self.words["raise_"]
        for rule in self.rules:
            if "′" in rule.source.partition("⟨")[0]:
                name, _, fields = self.plain(rule.source).partition("(")
                count = len(ast.parse(f"f({fields}").body[0].value.args)
                self.words.setdefault(
                    name, make_dataclass(name, [f"f{n}" for n in range(count)])
                )

    # From the notation to Python

    def plain(self, text):
        text = _outside_strings(r"(?<![\w′])⟨", lambda _: "state_(", text)
        signs = "|".join(map(re.escape, _SIGNS))
        return _outside_strings(signs, lambda found: _SIGNS[found[0]], text)

    def python(self, text):
        return ast.unparse(self.visit(ast.parse(self.plain(text))))

    def continuation(self, node):
        is_empty = ast.unparse(node) == "[]"
        return ast.Call(ast.Name(self.spelling("Halt")), [], []) if is_empty else node

    def visit_BinOp(self, node):
        if not isinstance(node.op, ast.MatMult):
            return self.generic_visit(node)
        rest = self.continuation(self.visit(node.right))
        while node:
            is_chain = isinstance(node.left, ast.BinOp)
            frame = self.visit(node.left.right if is_chain else node.left)
            if isinstance(frame, ast.Name):
                frame = ast.Call(frame, [], [])
            rest = ast.Call(frame.func, [*frame.args, rest], [])
            node = is_chain and node.left
        return rest

    def visit_Call(self, node):
        self.generic_visit(node)
        name = getattr(node.func, "id", "")
        if name == "call_":
            made, k = node.args
            chosen = ast.Call(node.func, [made.func, k], [])
            return ast.Call(chosen, made.args, made.keywords)
        if name == "state_":
            sizes = {len(c.__match_args__): n for n, c in [*self.states.items()][::-1]}
            name = node.func.id = sizes[len(node.args)]
        if name in self.states:
            place = self.states[name].__match_args__.index(self.link)
            node.args[place] = self.continuation(node.args[place])
        elif name in self.words and "_p" in name:
            node.args = list(map(self.continuation, node.args))
        return node

    def visit_Return(self, node):
        state = self.visit(node.value)
        is_state = "⟨" in self.text and isinstance(state, ast.Call)
        return (
            ast.Raise(ast.Call(ast.Name("_Returned"), [state], []))
            if is_state
            else node
        )

    def test(self, text):
        """Statements that leave the verdict in `fits_`."""
        if found := re.fullmatch(r"(.*) is (not )?an? ([\w. ]+)", text):
            kinds = re.sub(r" or an? ", " | ", found[3])
            text = f"{found[2] or ''}isinstance({found[1]}, {kinds})"
        elif found := re.fullmatch(r"(.*) matches (.*)", text):
            return self.match(*found.groups())
        text = _outside_strings(" = ", lambda _: " == ", text)
        return f"fits_ = {self.python(text)}"

    def match(self, subject, pattern):
        case = (
            f" case {self.python(pattern)} if 1: fits_ = True\n case _: fits_ = False"
        )
        return f"match {self.python(subject)}:\n{case}"

    # Running

    def run(self, state):
        while not isinstance(state, self.module[self.spelling("Done")]):
            is_raising = isinstance(state, self.words["raise_"])
            if is_raising and not hasattr(getattr(state, self.link), self.link):
                raise state.error
            state = self.step(state)
        return state.value

    def step(self, state):
        for rule in self.rules:
            if rule.source == _PAST_A_FRAME and isinstance(state, self.words["raise_"]):
                below = self.words["pop"](getattr(state, self.link))
                return type(state)(state.error, below)
            if rule.source in (_PAST_A_FRAME, _ANY_STATE):
                continue
            scope = {**self.module, **self.words, "subject_": state}
            exec(self.match("subject_", rule.source), scope)
            if scope["fits_"] and (after := self.attempt(rule, scope)):
                self.fired.append(rule.name)
                return after
        raise Stuck(state)

    def attempt(self, rule, scope):
        try:
            return self.apply(rule, scope)
        except _Returned as returned:
            return returned.args[0]
        except Exception as error:
            if not any(rule.source == _ANY_STATE for rule in self.rules):
                raise
            return self.words["raise_"](error, scope.get("κ") or self.module["Halt"]())

    def apply(self, rule, scope):
        waiting = list(rule.where)
        for condition in rule.when:
            if condition == "otherwise":
                continue
            words = set(re.findall(r"[\w′]+", condition))
            while any(
                words & set(re.findall(r"[\w′]+", line.partition(" = ")[0]))
                for line in waiting
                if not line.startswith("do ")
            ):
                if waiting[0].startswith("do "):
                    raise Stuck(f"{rule.name}: a condition needs an effect")
                self.perform(waiting.pop(0), scope)
            exec(self.test(condition), scope)
            if not scope["fits_"]:
                return None
        for line in waiting:
            self.perform(line, scope)
        self.text = ""
        if rule.target.startswith("raise "):
            exec(self.python(rule.target), scope)
        state = eval(self.python(rule.target), scope)
        if isinstance(state, self.words["raise_"]) and isinstance(state.error, type):
            state.error = state.error()
        return state

    def perform(self, line, scope):
        """Only an effect can change a global."""
        self.text, before = line, dict(self.module)
        is_effect = line.startswith("do ")
        if is_effect:
            line = re.sub(r"^([^{(]*|\S*) := ", r"\1 = ", _indented(line[3:]), count=1)
        mine = {name: scope[name] for name in before.keys() & scope.keys()}
        exec(self.python(line), scope)
        for name, value in mine.items():
            if self.module[name] is not before[name]:
                scope[name] = self.module[name]
            elif is_effect and scope.get(name, value) is not value:
                self.module[name] = scope[name]

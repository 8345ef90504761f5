"""Each derived stage 4 goes through the same states as the published machine."""

import ast
import inspect
from dataclasses import fields, is_dataclass
from importlib import import_module
from random import Random

import pytest

from stages.language import indices
from stages.language.examples import OMEGA
from stages.language.generation import random_term
from stages.language.parser import parse
from stages.language.printer import unparse
from stages.language.sugar import without_let
from stages.language.terms import PURE, App, Lam, Var
from tests import published_machines as published

FUEL = 150
TERMS = 300
DEPTH = 100_000

FIRST_STATE = {
    "cek": lambda t: ("eval", t, None, None),
    "cek_classic": lambda t: (published.let_free(t), None, None),
    "cek_debruijn": lambda t: ("eval", published.nameless(t), None, None),
    "krivine_pure": lambda t: (published.nameless(t), None, None),
    "cls": lambda t: ((published.nameless(t), None), (None, None), None),
    "secd": lambda t: (None, None, published.compiled(t), None),
}


def operator_frames(op):
    return {
        f"{op}Left": lambda *parts: ("left", op, *parts),
        f"{op}Right": lambda *parts: ("right", op, *parts),
    }


def tagged(tag):
    return lambda *parts: (tag, *parts)


# How the literature writes each generated record. Any other is its name and its fields.
COMMON = {"Halt": lambda: None, "Done": tagged("done")}
CEK = operator_frames("Add") | operator_frames("Sub") | operator_frames("Mul")
CEK |= {
    "Evaluate": tagged("eval"),
    "Continue": tagged("cont"),
    "AppFunction": tagged("arg"),
    "AppArgument": tagged("fun"),
}
NOTATION = {
    "cek": CEK
    | {
        "LamClosure": tagged("clo"),
        "Recursive": tagged("rec"),
        "RecursiveFunctional": tagged("pass"),
        "LetBound": tagged("let"),
        "If0Condition": tagged("if0"),
        "FixFunction": tagged("fix"),
    },
    "cek_classic": CEK
    | {"Evaluate": lambda *state: state, "AppArgument": tagged("call")},
    "cek_debruijn": CEK | {"AbsClosure": tagged("clo")},
    "krivine_pure": {
        "Evaluate": lambda *state: state,
        "AppFunction": lambda term, env, k: ((term, env), k),
        "AppThunk": lambda term, env: (term, env),
        "AbsClosure": lambda body, env: (("Abs", body), env),
    },
    "cls": {
        "Continue": lambda k, stacks: (k, *stacks),
        "NextTerm": lambda term, k: (term, k),
        "Ap": tagged("ap"),
    },
    "secd": {
        "Execute": lambda *state: state,
        "Dump": lambda *saved: saved,
    },
}


class Numbering:
    """Gives equal structures one number, in time linear in what they do not share."""

    def __init__(self, notation):
        self.notation = notation
        self.numbers = {}
        self.seen = {}

    def __call__(self, thing):
        if id(thing) not in self.seen:
            shape = thing
            if is_dataclass(thing):
                kind = type(thing).__name__
                parts = (getattr(thing, name) for name in thing.__match_args__)
                shape = self.notation.get(kind, tagged(kind))(*parts)
            key = tuple(map(self, shape)) if isinstance(shape, tuple) else shape
            # The thing is kept so that its identity is not given to another.
            number = self.numbers.setdefault(key, len(self.numbers))
            self.seen[id(thing)] = number, thing
        return self.seen[id(thing)][0]


def language(name):
    return import_module(f"stages.{name}").LANGUAGE


def stage_4(name):
    return import_module(f"stages.{name}.s4_machine")


def states(name, text, fuel=FUEL):
    machine = stage_4(name)
    state, found = machine.start(machine.main, parse(text)), []
    while not isinstance(state, machine.Done) and len(found) < fuel:
        found.append(state)
        state = machine.step(state)
    return found


def lockstep(name, term):
    """How the two runs ended, and after how many steps."""
    machine, rules = stage_4(name), getattr(published, name)
    number = Numbering(COMMON | NOTATION[name])
    ours, theirs = machine.start(machine.main, term), FIRST_STATE[name](term)
    for steps in range(FUEL):
        assert number(ours) == number(theirs), f"step {steps} of {unparse(term)}"
        if isinstance(ours, machine.Done):
            assert number(machine.main(term)) == number(ours.value), unparse(term)
            return "done", steps
        if (theirs := rules(theirs)) is None:
            with pytest.raises((NameError, TypeError)) as stepped:
                machine.step(ours)
            with pytest.raises(stepped.type) as called:
                machine.main(term)
            assert called.value.args == stepped.value.args
            return "stuck", steps
        ours = machine.step(ours)
    return "out of fuel", FUEL


@pytest.mark.parametrize("name", FIRST_STATE)
def test_lockstep_with_the_published_rules(name):
    random, constructs = Random(name), language(name).constructs
    terms = [random_term(random, constructs) for _ in range(TERMS)]
    terms += map(parse, language(name).examples)
    runs = [lockstep(name, term) for term in terms]
    assert {ending for ending, _ in runs} == {"done", "stuck", "out of fuel"}
    assert sum(steps for _, steps in runs) > 5 * TERMS


def test_lockstep_notices_a_wrong_rule(monkeypatch):
    right = published.krivine_pure

    def dynamic_scope(state):
        after = right(state)
        return (after[0], state[1], after[2]) if state[0][0] == "Index" else after

    monkeypatch.setattr(published, "krivine_pure", dynamic_scope)
    with pytest.raises(AssertionError, match="step 3"):
        lockstep("krivine_pure", parse(r"(\x. x) (\y. y)"))


def test_cek_adds_one_to_five_in_eleven_states():
    kinds = "".join(
        type(state).__name__[0] for state in states("cek", r"(\x. x + 1) 5")
    )
    assert kinds == "EECECEECECC"


def test_cek_classic_applies_the_identity_in_five_states():
    trace = states("cek_classic", r"(\x. x) (\y. y)")
    assert [(unparse(state.term), type(state.k).__name__) for state in trace] == [
        (r"(\x. x) (\y. y)", "Halt"),
        (r"\x. x", "AppFunction"),
        (r"\y. y", "AppArgument"),
        ("x", "Halt"),
        (r"\y. y", "Halt"),
    ]
    assert stage_4("cek_classic").State is type(trace[0])


def test_krivine_has_four_rules():
    step = ast.parse(inspect.getsource(stage_4("krivine_pure").step))
    returns = [node for node in ast.walk(step) if isinstance(node, ast.Return)]
    cases = step.body[0].body[0].cases
    rules = [case for case in cases if not isinstance(case.body[0], ast.Raise)]
    assert len(rules) == len(returns) == 4
    assert [node for node in ast.walk(step) if isinstance(node, ast.Match)][1:] == []


def test_cek_debruijn_is_eval_continue_and_apply_over_three_continuations():
    stage = import_module("stages.cek_debruijn.s3_defunctionalized")
    assert [len(fields(frame)) for frame in stage.Continuation.__args__] == [0, 3, 2]
    functions = inspect.getmembers(stage, inspect.isfunction)
    serious = [n for n, f in functions if "k" in inspect.signature(f).parameters]
    assert serious == ["apply_k", "continue_", "evaluate_k"]


def test_secd_code():
    code = language("secd").listing(parse(r"(\x. x + 1) 5"))
    assert code == "closure [access 0, const 1, add, return], const 5, apply"


@pytest.mark.parametrize(
    "text, frames",
    [
        (OMEGA, 0),
        # Unrolling `fix` is one call, which returns before the loop goes round.
        (r"fix (\f n. if0 n then 0 else let m = n - 1 in f m) 9", 1),
        (r"fix (\f n. if0 n then 0 else 1 + f (n - 1)) 9", 10),
    ],
)
def test_secd_keeps_a_dump_only_for_calls_that_are_not_tail_calls(text, frames):
    def depth(dump):
        return 1 + depth(dump.k) if hasattr(dump, "k") else 0

    assert max(depth(state.k) for state in states("secd", text, 1000)) == frames


def test_indices_convert_back():
    random = Random(0)
    for _ in range(TERMS):
        term = random_term(random, PURE)
        assert indices.from_indices(indices.to_indices(term)) == without_let(term)


def test_indices_and_code_need_no_stack():
    term = Var("x")
    for _ in range(DEPTH // 2):
        term = Lam("x", App(term, Var("x")))
    back = indices.from_indices(indices.to_indices(term))
    assert unparse(back) == unparse(term)
    assert language("secd").listing(term).count("closure") == DEPTH // 2

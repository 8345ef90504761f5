"""The machines that put terms under binders: `kn` and `ck`."""

from __future__ import annotations

from functools import cache
from random import Random

import pytest

from derive.execution.catalogue import BUNDLED, Machine
from derive.execution.stage import load_stage
from derive.header import DEFAULT_MAX_DEPTH
from stages.language.parser import parse
from stages.language.printer import unparse
from stages.language.substitution import substitute
from stages.language.terms import PURE, App, Lam, Let, Var
from tests import PROJECT

# Terms and their normal forms from Stephanie Weirich's lambda-n-ways.
LAMS = PROJECT.parent / "shared" / "lams"
needs_lams = pytest.mark.skipif(not LAMS.is_dir(), reason="no ../shared/lams")
NAMES = ["x", "y", "z", "x_2", "x'"]


@cache
def loaded(name, number):
    machine = Machine(BUNDLED / name)
    return machine.language(), load_stage(machine, number)


def result(name, program, number=5):
    language, stage = loaded(name, number)
    arguments = language.read(program, "<test>")
    return language.show(stage.evaluate(arguments, DEFAULT_MAX_DEPTH))


def nameless(term, scope=()):
    """An index, a free name, `(body,)` or `(function, argument)`: equal up to renaming."""
    match term:
        case Var(name):
            return scope.index(name) if name in scope else name
        case Lam(param, body):
            return (nameless(body, (param, *scope)),)
        case App(function, argument):
            return nameless(function, scope), nameless(argument, scope)
        case Let(name, bound, body):
            return nameless(App(Lam(name, body), bound), scope)


def read(text):
    return nameless(parse(text, constructs=PURE))


def map_indices(term, change, depth=0):
    match term:
        case int():
            return change(term, depth)
        case (body,):
            return (map_indices(body, change, depth + 1),)
        case (_, _):
            return tuple(map_indices(part, change, depth) for part in term)
    return term


def contract(body, argument):
    def replace(index, depth):
        if index == depth:
            return map_indices(argument, lambda n, d: n + depth if n >= d else n)
        return index - 1 if index > depth else index

    return map_indices(body, replace)


def reduce_leftmost(term):
    """The term after one step in normal order, or None if it is a normal form."""
    match term:
        case ((body,), argument):
            return contract(body, argument)
        case tuple():
            for place, part in enumerate(term):
                if (reduct := reduce_leftmost(part)) is not None:
                    return (*term[:place], reduct, *term[place + 1 :])
    return None


def normal_form(term):
    """None if it is not soon found."""
    for _ in range(40):
        if (reduct := reduce_leftmost(term)) is None:
            return term
        if len(repr(term := reduct)) > 3_000:
            break
    return None


def random_term(random, depth):
    """Untyped and open, with so few names that they clash."""
    name = random.choice(NAMES)
    if depth == 0 or random.random() < 0.1:
        return Var(name)
    first, second = random_term(random, depth - 1), random_term(random, depth - 1)
    forms = [Lam(name, first), App(first, second), App(Lam(name, first), second)]
    return random.choice([*forms, *forms, Let(name, first, second)])


def terms_of(path):
    lines = path.read_text("utf-8").splitlines()
    return [line for line in lines if line.strip() and not line.startswith("--")]


@needs_lams
@pytest.mark.parametrize(
    "name", ["capture10", "constructed20", "full", "lazy", "onesubst"]
)
def test_published_normal_forms(name):
    terms, forms = terms_of(LAMS / f"{name}.lam"), terms_of(LAMS / f"{name}.nf.lam")
    assert terms
    for term, form in zip(terms, forms, strict=True):
        for number in range(6):
            assert read(result("kn", term, number)) == read(form), term


@needs_lams
def test_lennart_as_it_is(derive):
    status, out, err = derive("run", "-m", "kn", str(LAMS / "lennart.lam"))
    assert (status, err) == (0, "")
    assert read(out) == read((LAMS / "lennart.nf.lam").read_text("utf-8"))


def test_kn_agrees_with_reduction_in_normal_order():
    reduced = 0
    for seed in range(600):
        term = random_term(Random(seed), 5)
        if (expected := normal_form(nameless(term))) is not None:
            text = result("kn", unparse(term))
            assert read(text) == expected, unparse(term)
            assert read(result("kn", text)) == expected, text
            reduced += expected != nameless(term)
    assert reduced > 400


def test_substitution_agrees_with_contraction_on_indices():
    for seed in range(600):
        random = Random(seed)
        body, value = random_term(random, 5), random_term(random, 2)
        expected = contract(nameless(body, ("x",)), nameless(value))
        assert nameless(substitute(body, "x", value)) == expected, seed


@pytest.mark.parametrize("name", ["kn", "ck"])
@pytest.mark.parametrize(
    "program, expected",
    [
        (r"(\f. \y. f) (\z. y)", r"\a. \z. y"),
        (r"(\f. \y. \y'. y f y') (\z. y)", r"\a b. a (\z. y) b"),
        (r"(\f. \y. y f y') (\z. y)", r"\a. a (\z. y) y'"),
        (r"(\f. \y. \y_2. y f y_2) (\z. y y_2)", r"\a b. a (\z. y y_2) b"),
        (r"let f = \z. y; y = \w. w in f", r"\z. y"),
        (r"(\x. \x. x) (\z. z)", r"\a. a"),
    ],
)
def test_no_variable_is_captured(name, program, expected):
    assert read(result(name, program)) == read(expected)


def test_ck_captures_nothing_among_very_many_names():
    many = " ".join(f"v{n}" for n in range(200))
    text = result("ck", rf"(\f. \v7. f {many}) (\z. {many})")
    assert read(text) == read(rf"\a. (\z. {many}) {many.replace('v7 ', 'a ')}")


def test_ck_keeps_a_primitive_from_under_a_binder_of_its_name():
    text = result("ck", r"(\g. \fix. g fix) (fix (\f n. n + 1))")
    assert result("ck", f"({text}) 1") == "2"


def test_substitution_shares_what_it_does_not_change():
    term = parse(r"x (\y. y z) (\x. x)")
    new = substitute(term, "x", Var("w"))
    assert new == parse(r"w (\y. y z) (\x. x)")
    assert new.argument is term.argument
    assert new.function.argument is term.function.argument


def test_ck_on_a_long_chain_of_distinct_names():
    # If each substitution walked the rest of the chain, it would visit 10**8 terms.
    chain = "".join(f"; x{n + 1} = x{n} + 1" for n in range(10_000))
    assert result("ck", f"let x0 = 0{chain} in x10000") == "10000"


def test_a_normal_form_far_deeper_than_its_term():
    program = r"let ten = \s z. s (s (s (s (s (s (s (s (s (s z))))))))) in "
    text = result("kn", program + r"\f x. ten (ten (ten (ten (ten f)))) x")
    assert text == r"\f. \x. " + "f (" * 99_999 + "f x" + ")" * 99_999

"""The cases in cases/newer/, each on the Python that its name begins with, or a later one."""

import sys

import pytest

import derive
from tests.derivations import CONVERTED
from tests.harness import CASES, read_case, run_checks, run_deep_checks
from tests.observation import loaded

PATHS = sorted((CASES / "newer").glob("*.py"))


def is_too_new(path):
    return sys.version_info < tuple(map(int, path.name.split("_")[:2]))


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_new_syntax_is_converted_or_refused(path):
    case = read_case(path)
    if is_too_new(path):
        try:
            compile(case.source, path.name, "exec")
        except SyntaxError:
            with pytest.raises(derive.DeriveError, match=r":\d+"):
                derive.convert(case.source)
            return
        pytest.skip("needs a newer standard library")
    forms = derive.build(case.source)
    forms |= {stage: derive.convert(case.source, stage=stage) for stage in CONVERTED}
    seen = {}
    for form, text in forms.items():
        with loaded(text) as module:
            seen[form] = run_checks(case, case.checks, module, form)
            if form in CONVERTED:
                run_deep_checks(case, module, form)
    assert seen == dict.fromkeys(forms, seen["s0_evaluator"])

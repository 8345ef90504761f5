"""The stages of the evaluators in cases/, made once for all the tests that read them."""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import derive
from derive import pipeline
from derive.report import Report
from tests.harness import CASES, Case, read_case
from tests.observation import loaded

NAMES = sorted(path.stem for path in CASES.glob("*.py"))
CONVERTED = ("fast", "machine", "hybrid")


@dataclass(frozen=True)
class Derivation:
    case: Case
    texts: dict[str, str]
    report: Report
    folder: Path

    def path(self, form: str) -> Path:
        return self.folder / f"{form}.py"

    def load(self, form: str):
        return loaded(self.texts[form], str(self.path(form)))


Derive = Callable[[str], Derivation]


def shared_in(root: Path) -> Derive:
    """Derive a case once, to files that parallel workers share and a person can read."""

    def publish(path: Path, content: bytes) -> None:
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(content)
        draft.replace(path)

    def derivation(name: str) -> Derivation:
        folder = root / "cases" / name
        saved = folder / "derivation.pickle"
        if not saved.exists():
            case = read_case(CASES / f"{name}.py")
            built = pipeline.build(case.source, filename=f"{name}.py")
            texts = dict(built.files)
            for stage in CONVERTED:
                texts[stage] = derive.convert(case.source, stage=stage)
            result = Derivation(case, texts, built.report, folder)
            folder.mkdir(parents=True, exist_ok=True)
            for form, text in texts.items():
                publish(result.path(form), text.encode())
            publish(saved, pickle.dumps(result))
        return pickle.loads(saved.read_bytes())

    return derivation

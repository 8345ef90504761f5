"""The passes as libcst codemods. Each gives the text of the next stage, as `build` does."""

from __future__ import annotations

from importlib import import_module

from derive.passes import Pass
from derive.passes.closures import ClosureConversion
from derive.passes.cps import CPS
from derive.passes.defunctionalization import Defunctionalization
from derive.passes.fusion import Fusion
from derive.passes.machine import Machine
from derive.stage_list import DESCRIPTIONS

__all__ = ["CPS", "ClosureConversion", "Defunctionalization", "Fusion", "Machine"]

IN_ORDER: tuple[type[Pass], ...] = tuple(
    getattr(import_module(f"derive.passes.{stage.folder}"), stage.codemod)
    for stage in DESCRIPTIONS[1:]
)

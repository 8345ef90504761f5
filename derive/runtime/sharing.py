"""Support for modules that were converted together, and so make one machine.

Each has its own copy of the support code, so that no file is added to the folder and each
can be imported or run however its source could. They meet in a table that `sys` holds.
"""

from sys import modules
from typing import Any

MACHINE_ID = ""


def shared(name: str, own: Any) -> Any:
    """The first thing that any module of this machine offered under the name."""
    machines = modules["sys"].__dict__.setdefault("_derive_machines", {})
    return machines.setdefault((MACHINE_ID, name), own)

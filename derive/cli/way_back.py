"""The reverse stages that `show` and `verify` are asked about."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from derive.cli.messages import say
from derive.errors import DeriveError
from derive.files.inputs import read_evaluator, read_python
from derive.stage_list import REVERSE_STAGES, REVERSED


@dataclass(frozen=True)
class WayBack:
    path: Path
    """The file of the first stage, which the others are held against."""
    files: dict[str, str]
    origins: dict[str, dict[int, int]] = field(default_factory=dict)


def is_written(name: str) -> bool:
    """Whether this is a folder that `reverse` wrote."""
    return Path(name, f"{REVERSE_STAGES[0]}.py").is_file()


def written(folder: Path) -> WayBack:
    """The stages as they stand in a folder, which does not hold the machine itself."""
    paths = {name: folder / f"{name}.py" for name in REVERSE_STAGES}
    files = {name: read_python(path) for name, path in paths.items() if path.exists()}
    return WayBack(paths[REVERSE_STAGES[0]], files)


def written_again(stages: WayBack) -> WayBack:
    """What the passes make of a folder's first stage, for the origins of the lines."""
    from derive.reversal import reverse

    first = REVERSE_STAGES[0]
    files, origins = dict(stages.files), {}
    with suppress(DeriveError):  # An edited stage is still shown, though not aligned.
        fresh = reverse(files[first], filename=str(stages.path))
        files.update({n: fresh.files[n] for n in list(files)[1:] if n in fresh.files})
        origins = fresh.origins
    return WayBack(stages.path, files, origins)


def derived(machine: Path) -> WayBack:
    """A machine and the stages that it reaches. If they are not all, it is said why."""
    from derive.reversal import reverse

    source = read_evaluator(machine)
    reversal = reverse(source, filename=str(machine))
    if reversal.stop:
        say(reversal.stop)
        say(f"{machine}: the way back stops before {reversal.missing[0]}")
    return WayBack(machine, {REVERSED: source, **reversal.files}, reversal.origins)

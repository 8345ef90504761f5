r"""Run a program on a machine, and print its value.

examples:
  derive run -e '(\x. x + 1) 5'
  derive run --stage 2 program.lam
  derive run --fuel 1000 -e '(\x. x x) (\x. x x)'
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from derive.cli import program
from derive.cli.messages import FAILED, SUCCESS, counted, say
from derive.cli.options import add_max_depth, at_least
from derive.execution import catalogue
from derive.execution.failures import failure
from derive.execution.stage import OutOfFuel, load_stage
from derive.stage_list import FAST, MACHINE, STAGES


def declare(parser: ArgumentParser) -> None:
    program.declare(parser)
    parser.add_argument(
        "--stage",
        type=int,
        choices=range(len(STAGES)),
        help=f"the stage to run (default: {FAST}, or {MACHINE} with --fuel)",
    )
    parser.add_argument(
        "--fuel",
        type=at_least(0),
        metavar="N",
        help=f"give up after N transitions of stage {MACHINE}",
    )
    add_max_depth(parser)


def execute(options: Namespace) -> int:
    machine = catalogue.find(options.machine)
    language = machine.language()
    arguments = program.read(options, language)
    stages = [load_stage(machine, number) for number in _stages(options)]
    try:
        for stage in stages:
            value = stage.evaluate(arguments, options.max_depth, options.fuel)
        text = language.show(value)
    except OutOfFuel:
        say(f"out of fuel after {counted(options.fuel, 'step')}")
    except Exception as error:
        say(failure(error, language, stage.number, options.max_depth))
    else:
        print(text)
        return SUCCESS
    return FAILED


def _stages(options: Namespace) -> list[int]:
    """Only stage 4 counts steps, so under --fuel it decides whether another may run."""
    if options.fuel is None:
        return [FAST if options.stage is None else options.stage]
    return [MACHINE] if options.stage in (None, MACHINE) else [MACHINE, options.stage]

"""Options that several commands share."""

from __future__ import annotations

from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable
from pathlib import Path

from derive.errors import DeriveError
from derive.header import DEFAULT_MAX_DEPTH


def at_least(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            if (number := int(text.replace(",", ""))) >= least:
                return number
        except ValueError:
            pass
        raise ArgumentTypeError(f"{text!r} is not a whole number from {least} up")

    return read


def add_file_and_folder(parser: ArgumentParser, file: str) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help=file)
    add_output(parser, "DIR", "the folder for the stages")


def add_output(parser: ArgumentParser, metavar: str, help: str) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar=metavar, help=help
    )


def check_folder(folder: Path, why: str = "the stages need a folder") -> None:
    if folder.exists() and not folder.is_dir():
        raise DeriveError(f"is a file, and {why}", str(folder))


def add_source(parser: ArgumentParser) -> None:
    parser.add_argument(
        "source", type=Path, metavar="SRC", help="a Python file, folder or package"
    )


def add_entry(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--entry",
        action="append",
        default=[],
        metavar="NAME",
        help="consider only what this function reaches; may be repeated",
    )


def add_force(parser: ArgumentParser, dest: str = "force") -> None:
    parser.add_argument(
        "--force",
        dest=dest,
        action="store_true",
        help="replace files that derive did not write (never the input)",
    )


def add_max_depth(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--max-depth",
        type=at_least(1),
        default=DEFAULT_MAX_DEPTH,
        metavar="N",
        help=f"stop a recursion past N frames (default: {DEFAULT_MAX_DEPTH:,})",
    )

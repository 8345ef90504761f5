"""The PROGRAM of a command: a path, `-` for standard input, or `-e TEXT`."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from derive.execution.catalogue import Arguments, Language
from derive.execution.failures import read_or_refuse
from derive.files.inputs import decode_program, read_bytes, read_stream


def add_machine(parser: ArgumentParser) -> None:
    parser.add_argument(
        "-m", "--machine", default="cek", help="the machine (default: %(default)s)"
    )


def declare(parser: ArgumentParser) -> None:
    add_machine(parser)
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "program", nargs="?", metavar="PROGRAM", help="a file, or - for standard input"
    )
    source.add_argument("-e", dest="text", metavar="TEXT", help="the program itself")


def read(options: Namespace, language: Language) -> Arguments:
    if options.text is not None:
        filename, text = "<program>", options.text
    elif options.program == "-":
        filename = "<stdin>"
        text = decode_program(read_stream(sys.stdin.buffer, filename))
    else:
        filename = options.program
        text = decode_program(read_bytes(Path(filename)))
    return read_or_refuse(language, text, filename)

"""Say which functions join the machine and why, and what stays native.

The source is read, and never run.

examples:
  derive explain interpreter.py
  derive explain src/lisp --entry evaluate
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from derive.cli.messages import SUCCESS
from derive.cli.options import add_entry, add_source
from derive.cli.summary import summary
from derive.files.inputs import python_sources, read_evaluator, root_name, tree_files


def declare(parser: ArgumentParser) -> None:
    add_source(parser)
    add_entry(parser)


def execute(options: Namespace) -> int:
    from derive import pipeline

    path = options.source
    if path.is_dir():
        sources, root = python_sources(path, tree_files(path)), root_name(path)
    else:
        sources, root = {str(path): read_evaluator(path)}, None
    report = pipeline.explain(sources, root=root, entry=options.entry)
    sections = {"In the machine:": report.joined, "Native:": report.native}
    for heading, entries in sections.items():
        if entries:
            print(heading, *entries, sep="\n", end="\n\n")
    print(summary(report))
    return SUCCESS

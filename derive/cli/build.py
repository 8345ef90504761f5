"""Write the six stages of a Python file. The file is read, and never run.

examples:
  derive build evaluator.py -o out
  derive build evaluator.py -o out --entry evaluate
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from derive.cli.messages import SUCCESS, say
from derive.cli.options import add_entry, add_file_and_folder, add_force, check_folder
from derive.cli.summary import summary
from derive.files.inputs import read_bytes, read_evaluator
from derive.files.outputs import Output, write
from derive.stage_list import HOW_MANY, STAGES


def declare(parser: ArgumentParser) -> None:
    add_file_and_folder(parser, "a Python module")
    add_entry(parser)
    add_force(parser)


def execute(options: Namespace) -> int:
    from derive import pipeline

    file, folder = options.file, options.output
    source = read_evaluator(file)
    check_folder(folder)
    derivation = pipeline.build(source, filename=str(file), entry=options.entry)
    contents = {name: text.encode() for name, text in derivation.files.items()}
    contents[STAGES[0]] = read_bytes(file)
    outputs = [Output(folder / f"{name}.py", contents[name]) for name in STAGES]
    write(outputs, inputs=[file], force=options.force)
    for place in derivation.report.native:
        say(place)
    print(f"wrote the {HOW_MANY} stages to {folder}: {summary(derivation.report)}")
    return SUCCESS

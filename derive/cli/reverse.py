"""Turn an abstract machine back into its evaluator. The file is read, and never run.

It writes r1_tail_calls.py, r2_cps.py, r3_direct.py and r4_evaluator.py. A machine that
is not in defunctionalized form is refused. If only a later pass does not apply, the
stages before it are written, and the status is still 2.

examples:
  derive reverse machine.py -o back
  derive build evaluator.py -o out && derive reverse out/s4_machine.py -o back
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from derive.cli.messages import SUCCESS, UNUSABLE, say
from derive.cli.options import add_file_and_folder, add_force, check_folder
from derive.files.inputs import read_evaluator
from derive.files.outputs import Output, remove_generated, write
from derive.stage_list import REVERSE_STAGES


def declare(parser: ArgumentParser) -> None:
    add_file_and_folder(parser, "a machine, in Python")
    add_force(parser)


def execute(options: Namespace) -> int:
    from derive.reversal import reverse

    file, folder = options.file, options.output
    source = read_evaluator(file)
    check_folder(folder)
    reversal = reverse(source, filename=str(file))
    paths = {name: folder / f"{name}.py" for name in REVERSE_STAGES}
    outputs = [Output(paths[n], text.encode()) for n, text in reversal.files.items()]
    write(outputs, inputs=[file], force=options.force)
    for line in reversal.blanked:
        say(f"{file}:{line}: this error now shows `...` in place of the continuation")
    if reversal.stop is None:
        print(f"wrote the four stages to {folder}")
        return SUCCESS
    # Left from an earlier run, these would pass for the evaluator of this machine.
    removed = remove_generated([paths[n] for n in reversal.missing], inputs=[file])
    print(f"wrote {', '.join(output.path.name for output in outputs)} to {folder}")
    for path in removed:
        print(f"removed {path}, which an earlier run wrote")
    say(reversal.stop)
    say(f"{file}: the way back stops before {reversal.missing[0]}")
    return UNUSABLE

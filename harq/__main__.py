"""``python -m harq`` is the ``harq`` command."""

from harq.cli import main

main(prog_name="harq")

"""The ``harq`` command."""

from harq.cli.commands import main as main

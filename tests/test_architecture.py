"""What imports what."""

import subprocess
import sys

import pytest

import harq
from harq.pipeline.places import PACKAGE


def loaded_by(code):
    script = f"import sys\n{code}\nprint('\\n', *sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


COMMAND = "from harq.cli import main; main({!r}.split(), standalone_mode=False)"


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import harq", {"numpy"}),
        (COMMAND.format("--help"), {"numpy", "pydantic"}),
        (
            COMMAND.format("optimize --scheme vr-ir --snr-db 10 --K 2"),
            {"xarray", "snakemake", "matplotlib"},
        ),
        ("import harq; harq.simulate, harq.simulate_frames", {"harq.failure", "harq.search"}),
        ("import harq.nr.transceiver", {"harq.link", "harq.search"}),
        ("import harq.report.figures", {"harq.failure", "harq.pipeline"}),
        ("import harq.pipeline.run", {"scipy", "netCDF4", "matplotlib"}),
    ],
)
def test_nothing_is_loaded_before_it_is_needed(code, absent):
    assert not loaded_by(code) & absent


def test_every_public_name_is_documented_and_in_the_manual():
    manual = (PACKAGE.parent / "docs/python.md").read_text(encoding="utf-8")
    for name in harq.__all__:
        assert getattr(harq, name).__doc__
        assert name in manual

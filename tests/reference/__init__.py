"""Values from an implementation that is independent of this one; one JSON object a line.

=========  ============================================================  =======================
File       Method                                                        Good to
=========  ============================================================  =======================
capacity   mpmath quadrature                                             1e-12 relative
failure    IR: corrected lattice; Chase: tensor quadrature and Laplace   1e-9 rel.; 2e-9 abs.
optima     the best of about 25 starts                                   a lower bound, to 1e-7
capped     the same under an outage cap, SLSQP from 8 starts             a lower bound, to 1e-6
links      QAM and κ-μ fading: masses on 2^20 cells                      1e-7 absolute
=========  ============================================================  =======================
"""

import json
from pathlib import Path

import pytest

import harq

CHANNEL = ("snr_db", "m", "rice_k", "modulation")


def each_row(name):
    """Parametrise a test over the rows of one file, as ``row`` and its ``channel``."""
    rows = map(json.loads, Path(__file__).with_name(f"{name}.jsonl").read_text().splitlines())
    cases = [
        pytest.param(
            row,
            harq.Channel(**{key: row[key] for key in CHANNEL if key in row}),
            id="-".join(
                str(row[key]) for key in ("scheme", "combining", *CHANNEL, "K") if key in row
            ),
        )
        for row in rows
    ]
    return pytest.mark.parametrize(("row", "channel"), cases)

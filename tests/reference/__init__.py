"""Values from an implementation that is independent of this one; one JSON object a line.

============  =========================================================  =======================
File          Method                                                     Good to
============  =========================================================  =======================
capacity      mpmath quadrature                                          1e-12 relative
failure       IR: corrected lattice; Chase: tensor quadrature, Laplace   1e-9 rel.; 2e-9 abs.
optima        the best of about 25 starts                                a lower bound, to 1e-7
capped        the same under an outage cap, SLSQP from 8 starts          a lower bound, to 1e-6
links         QAM and κ-μ fading: masses on 2^20 cells                   1e-7 absolute
real-failure  correlation and faulty feedback: transforms on the chain   1e-6 rel. plus 1e-8
real-optima   such links and the engineers' limits, SLSQP from 6 starts  a lower bound, to 1e-5
adaptive      a dynamic program on 800 states                            1e-4; few bits: a bound
nr-ldpc       Sionna 2.2's encoder, mapper, demapper and decoder         the sampling error
own-failure   antennas, SNR error, own laws: masses on 2^17 cells        1e-4 rel. plus 1e-6
own-optima    vr-ir on such links, SLSQP from 4 starts                   a lower bound, to 1e-4
own-model     a dynamic program over every whole length                  exact
grants        Sionna on independent transport blocks and channels        the sampling error
carriers      the same with Doppler, layers and a buffer, on srsRAN      the sampling error
rules         rules in closed loop on srsRAN, for 24 to 40 users         the stated deviations
============  =========================================================  =======================

One value is corrected. The third row of real-failure came with f_2 = 0.00870885, and adaptive
quadrature over the real Gaussian gain gives 0.00870923284; a test repeats that integral.
"""

import json
from pathlib import Path

import pytest

import harq
from harq.parameters.table import pick

CHANNEL = ("snr_db", "m", "rice_k", "modulation")


def rows_of(name):
    return list(map(json.loads, Path(__file__).with_name(f"{name}.jsonl").read_text().splitlines()))


def each_row(name):
    """Parametrise a test over the rows of one file, as ``row`` and its ``channel``."""
    rows = rows_of(name)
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


def each_link(name):
    """The same for rows with a nested ``link``, given as the public functions' arguments."""
    rows = rows_of(name)
    cases = [pytest.param(row, arguments(row["link"]), id=str(n)) for n, row in enumerate(rows, 1)]
    return pytest.mark.parametrize(("row", "link"), cases)


def arguments(flat):
    """Flat parameters, with those of the channel and the feedback in their objects."""
    channel, feedback = pick(flat, "channel"), pick(flat, "feedback")
    others = {name: value for name, value in flat.items() if name not in channel | feedback}
    return others | {"channel": harq.Channel(**channel), "feedback": harq.Feedback(**feedback)}

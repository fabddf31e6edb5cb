"""Links for the tests and scans of the real code."""

import numpy as np

import harq
from harq.parameters.table import pick
from tests import reference

#: The production receiver, which is also the quickest.
QUICK = {"decoder": "min-sum", "iterations": 6}
SHORT = {"snr_db": 8, "modulation": "16qam", "packet_bits": 120}
SMALL_GRANT = {"snr_db": 3, "multipath": "tdlc300", "antennas": 2, "mcs_table": 1}


def arguments(flat):
    """Flat parameters, with those of the channel, the feedback and the code in their objects."""
    code = pick(flat, "code")
    others = {name: value for name, value in flat.items() if name not in code}
    return reference.arguments(others) | {"code": harq.NrLdpc(**code)}


def overlap(one, other, names=("failure", "late", "throughput", "outage", "mean_attempts")):
    """Whether the intervals of two results overlap, for every figure."""
    pairs = [[np.transpose(getattr(x, f"{name}_interval")) for x in (one, other)] for name in names]
    return all(np.all((a[0] <= b[1]) & (b[0] <= a[1])) for a, b in pairs)


def played_again(design, function=harq.evaluate, **options):
    """The design on its own link."""
    return function(design.combining, **vars(design.link), rho=design, **options)

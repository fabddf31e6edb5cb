"""What a user waits for with an ideal code: the table of the manual."""

from functools import partial

import numpy as np

import harq
from tests.benchmarks.solvers import LENGTHS, seconds, unit, unseen_channel
from tests.own.test_model import failure

SNRS = 0, 10, 20, 30
LOG = 10 * np.log10(np.random.default_rng(0).exponential(size=5000))
#: The scheme, K, what the row is called, the channel's keywords, and those of ``optimize``.
ROWS = [
    *((scheme, 8, "", {}, {}) for scheme in ("fr-i", "fr-chase", "fr-ir", "vr-ir-dp", "vr-ir")),
    ("vr-ir", 32, "", {}, {}),
    ("vr-ir", 8, "outage 1e-4", {}, {"max_outage": 1e-4}),
    ("vr-ir", 8, "64-QAM", {"modulation": "64qam"}, {}),
    ("vr-ir", 4, "whole symbols", {}, {"packet_bits": 1000}),
    ("vr-ir", 4, "faulty feedback", {}, {"feedback": harq.Feedback(missed_ack=0.01)}),
    ("vr-ir", 4, "correlation 0.9", {"correlation": 0.9}, {}),
    ("vr-ir", 4, "correlation 0.9, Rice factor 3", {"correlation": 0.9, "rice_k": 3}, {}),
    ("vr-ir", 4, "4 antennas", {"antennas": 4}, {}),
    ("vr-ir", 4, "an SNR error of 2 dB", {"snr_error_db": 2}, {}),
    ("vr-ir", 4, "an own law", {"fading": "lognorm(s=0.9)"}, {}),
    ("vr-ir", 4, "5,000 samples", {"fading": LOG}, {}),
    *(("vr-chase", size, "", {}, {}) for size in (4, 8, 16)),
    ("vr-chase", 4, "64-QAM, outage 1e-3", {"modulation": "64qam"}, {"max_outage": 1e-3}),
    ("ar-ir", 4, "", {}, {}),
    ("ar-ir", 4, "3 bits of feedback", {}, {"feedback_bits": 3}),
]


def row(work, size, calls):
    times = [seconds(call) for call in calls]
    return {
        "Work": work,
        "K": size,
        "Median (ms)": f"{1000 * np.median(times):.0f}",
        "Slowest (ms)": f"{1000 * max(times):.0f}",
        "Median (U)": f"{np.median(times) / unit(1, size):.2g}",
    }


def table():
    for scheme, _, _, link, _ in ROWS:  # imports, and the modulations' tables
        harq.optimize(scheme, unseen_channel(1, 5, **link), 1)
    for combining, lengths in LENGTHS.items():
        plans = [np.array(lengths) / harq.Channel(snr).capacity for snr in SNRS]
        calls = (
            partial(harq.evaluate, combining, *x) for x in zip(channels({}), plans, strict=True)
        )
        yield row(f"Evaluate `{combining}`", len(lengths), calls)
    for scheme, size, name, link, options in ROWS:
        calls = (partial(harq.optimize, scheme, c, size, **options) for c in channels(link))
        yield row(", ".join(filter(None, [f"`{scheme}`", name])), size, calls)
    models = (partial(failure, mean_rate=rate) for rate in (0.3, 0.64, 1, 2))
    options = {"packet_bits": 96, "max_outage": 1e-3}
    calls = (partial(harq.optimize, "vr-ir", model, 8, **options) for model in models)
    yield row("`vr-ir`, a cheap own model, outage 1e-3, whole symbols", 8, calls)


def channels(link):
    return [unseen_channel(1, snr, **link) for snr in SNRS]

"""The time to evaluate and to optimise, in units of simulating one design."""

import itertools
import signal
import time
from functools import cache, partial

import numpy as np

import harq
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import pick

#: m and the SNR. The other lists add the modulation and the Rice factor.
SETTINGS = list(itertools.product([0.5, 1, 2], [0, 10, 20, 30]))
SATURATED = [(1, snr, 0, name) for name in ("qpsk", "16qam", "64qam") for snr in (20, 28, 35)]
SATURATED += [(0.5, 30, 0, "16qam"), (2, 25, 0, "64qam"), (1, 25, 3, "16qam")]
STEADY = [(50, 10, 0, "gaussian"), (20, 25, 10, "gaussian"), (50, 12, 0, "64qam")]
QAM = [(1, 5, 0, "qpsk"), (1, 10, 0, "16qam"), (1, 15, 0, "64qam"), (2, 20, 0, "256qam")]
#: The scheme, K, the channels, its options, whether the target is for the worst, and the target.
CORNERS = [
    ("vr-chase", 8, "Gaussian", {}, False, 1.5),
    ("vr-chase", 16, "Gaussian", {}, False, 6),
    ("vr-ir", 8, "saturated QAM", {}, True, 2),
    ("vr-chase", 4, "saturated QAM", {"max_outage": 1e-3}, True, 10),
    ("vr-chase", 16, "QAM", {}, True, 100),
    ("vr-ir", 8, "nearly constant", {}, True, None),
    ("vr-chase", 8, "nearly constant", {}, True, None),
]
FAULTS = {"feedback": harq.Feedback(missed_nack=1e-3, missed_ack=1e-2)}
REAL_LINKS = [
    *(
        (name, 4, "Gaussian", more, False, None)
        for name in ("vr-ir", "vr-chase")
        for more in ({}, FAULTS)
    ),
    *(("vr-ir", 4, "Gaussian", {"correlation": r}, True, 5) for r in (0.5, 0.95)),
    *(
        ("vr-ir", 4, kind, {"correlation": 0.9}, True, 5)
        for kind in ("unsaturated QAM", "saturated QAM, no line of sight")
    ),
    *(("vr-ir", 4, "line of sight", {"correlation": r}, True, 100) for r in (0.5, 0.95)),
    ("vr-ir", 4, "line of sight", {"correlation": 0.9, "max_outage": 1e-4}, True, 100),
    *(("vr-ir", 4, "Gaussian", {"correlation": r}, True, None) for r in (0.99, 0.999)),
    ("vr-ir", 4, "line of sight", {"correlation": 0.99}, True, None),
]
ADAPTIVE = [
    ("ar-ir", 4, "Gaussian", {}, False, 2),
    *(("ar-ir", 4, "Gaussian", {"feedback_bits": bits}, False, 10) for bits in (2, 3)),
    *(("ar-ir", 4, kind, {}, False, 2) for kind in ("unsaturated QAM", "saturated QAM")),
    ("ar-ir", 4, "Gaussian", {"max_outage": 1e-4}, False, None),
]
CHANNELS = {
    "Gaussian": SETTINGS,
    "saturated QAM": SATURATED,
    "saturated QAM, no line of sight": SATURATED[:-1:2],
    "unsaturated QAM": QAM,
    "QAM": QAM + SATURATED,
    "nearly constant": STEADY,
    "line of sight": [(1, 10, 3), (2, 20, 10), (1, 15, 3, "64qam")],
}
#: The work, its K and its target in U(K).
WORK = [
    ("evaluate ir", 8, 0.01),
    ("evaluate chase", 4, 0.05),
    *((f"optimize {scheme}", 8, 0.1) for scheme in ("fr-i", "fr-chase", "fr-ir", "vr-ir-dp")),
    ("optimize vr-ir", 8, 0.25),
    ("optimize vr-ir", 16, 1),
    ("optimize vr-chase", 4, 2),
]
LINKS = {
    "64-QAM": {"modulation": "64qam"},
    "Rice factor 3": {"rice_k": 3},
    "outage 1e-4": {"max_outage": 1e-4},
}
#: Normalised lengths to evaluate, typical of the optima.
LENGTHS = {"ir": [0.35, 0.35, 0.15, 0.12, 0.12, 0.14, 0.17, 0.26], "chase": [1.1, 0.5, 0.7, 0.85]}
_fresh = itertools.count(1)


def seconds(function):
    began = time.process_time()
    function()
    return time.process_time() - began


def unseen_channel(m, snr_db, *more, **link):
    """A channel a hair off any that this process has met, so that no cache knows it."""
    return harq.Channel(snr_db + 1e-7 * next(_fresh), m, *more, **link)


@cache
def unit(m, size):
    """U(K): the plain NumPy estimate of one design to three digits. The SNR does not affect it."""
    rng, rho, snr = np.random.default_rng(0), np.full(size, 0.1), 10.0

    def estimate():
        return (
            np.cumsum(rho * np.log2(1 + rng.gamma(m, snr / m, (10**6, size))), axis=1) < 1
        ).mean(axis=0)

    return min(seconds(estimate) for _ in range(3))


def run(work, size, m, snr_db, max_outage=None, **link):
    """The time of one piece of work, with the channel's set-up."""
    verb, name = work.split()
    if verb == "evaluate":
        rho = np.array(LENGTHS[name]) / unseen_channel(m, snr_db, **link).capacity
        return seconds(
            lambda: harq.evaluate(name, unseen_channel(m, snr_db, **link), rho).residual_throughput
        )
    return seconds(
        lambda: harq.optimize(name, unseen_channel(m, snr_db, **link), size, max_outage=max_outage)
    )


class TooSlow(Exception):
    pass


def within(limit, function):
    """The time that ``function`` reports, or infinity if it takes longer than ``limit``."""

    def stop(*_):
        raise TooSlow

    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, limit)
    try:
        return function()
    except TooSlow:
        return np.inf
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def measure(work, size, most=1e3, **link):
    """The median time in seconds, and the median and largest in U(K); none runs past ``most``."""
    run(work, min(size, 2), 1, 10, **link)  # imports, and the modulation's table
    units = np.array([unit(m, size) for m, _ in SETTINGS])
    times = np.array(
        [
            within(max(most * u, 3), partial(run, work, size, *setting, **link))
            for u, setting in zip(units, SETTINGS, strict=True)
        ]
    )
    return np.median(times), np.median(times / units), (times / units).max()


def against_simulation():
    for work, size, target in WORK:
        time_, median, worst = measure(work, size)
        yield {
            "Work": f"{work}, K={size}",
            "Target (U)": f"{target:g}",
            "Median (U)": f"{median:.2g}" + " MISSED" * bool(median > target),
            "Slowest (U)": f"{worst:.2g}",
            "Median (ms)": f"{1000 * time_:.1f}",
        }


def with_link_options():
    for work, size, target in WORK:
        row = {"Work": f"{work}, K={size}", "Target (U)": f"{5 * target:g}"}
        for name, link in LINKS.items():
            if "max_outage" in link and ("evaluate" in work or "dp" in work):
                row[name] = ""
                continue
            median = measure(work, size, most=6 * target, **link)[1]
            row[name] = f"{median:.2g}" + " MISSED" * bool(median > 5 * target)
        yield row


def over_channels(rows):
    """The median and the worst case of each row."""
    for scheme, size, kind, options, for_worst, target in rows:
        link, options = (
            pick(options, "channel"),
            {k: v for k, v in options.items() if k != "correlation"},
        )
        ratios = []
        for setting in CHANNELS[kind]:
            harq.optimize(
                scheme, unseen_channel(*setting), 2
            )  # imports, and the modulation's table
            search = partial(
                harq.optimize, scheme, unseen_channel(*setting, **link), size, **options
            )
            ratios.append(seconds(search) / unit(setting[0], size))
        median, worst = np.median(ratios), max(ratios)
        named = [
            f"`{k}` {v:g}" if k != "feedback" else "faulty feedback"
            for k, v in (link | options).items()
        ]
        missed = target and (worst if for_worst else median) > target
        yield {
            "Search": ", ".join([f"`{scheme}`", f"K={size}", *named]),
            "Channels": kind,
            "Median (U)": f"{median:.3g}",
            "Worst (U)": f"{worst:.3g}",
            "Target": f"{'worst' if for_worst else 'median'} {target:g}{' MISSED' * bool(missed)}"
            if target
            else "",
        }


def growth():
    """Milliseconds against K, at m = 1 and 10 dB."""
    for scheme in ("fr-ir", "vr-ir-dp", "vr-ir", "vr-chase", "ar-ir"):
        run(f"optimize {scheme}", 2, 1, 10)
        sizes = [
            size for size in (2, 4, 8, 16, 32) if size <= 16 or "K" not in SCHEMES[scheme].ranges
        ]
        yield {"Scheme (ms)": scheme} | {
            f"K={size}": f"{1000 * run(f'optimize {scheme}', size, 1, 10):.0f}" for size in sizes
        }

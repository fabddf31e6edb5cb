"""The time to evaluate and to optimise, in units of simulating one design."""

import itertools
import signal
import time
from functools import cache, partial

import numpy as np

import harq

SETTINGS = list(itertools.product([0.5, 1, 2], [0, 10, 20, 30]))
#: The work, its K and its target in U(K).
WORK = [
    ("evaluate ir", 8, 0.01),
    ("evaluate chase", 4, 0.05),
    *((f"optimize {scheme}", 8, 0.1) for scheme in ("fr-i", "fr-chase", "fr-ir", "vr-ir-dp")),
    ("optimize vr-ir", 8, 0.25),
    ("optimize vr-ir", 16, 1),
    ("optimize vr-chase", 4, 2),
    ("optimize vr-chase", 8, 10),
    ("optimize vr-chase", 16, 60),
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
    began = time.perf_counter()
    function()
    return time.perf_counter() - began


def unseen_channel(m, snr_db, **link):
    """A channel a hair off any that this process has met, so that no cache knows it."""
    return harq.Channel(snr_db + 1e-7 * next(_fresh), m, **link)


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


def growth():
    """Milliseconds against K, at m = 1 and 10 dB."""
    for scheme in ("fr-ir", "vr-ir-dp", "vr-ir", "vr-chase"):
        run(f"optimize {scheme}", 2, 1, 10)
        sizes = [size for size in (2, 4, 8, 16, 32) if size <= 16 or scheme != "vr-chase"]
        yield {"Scheme (ms)": scheme} | {
            f"K={size}": f"{1000 * run(f'optimize {scheme}', size, 1, 10):.0f}" for size in sizes
        }

"""Check the intervals and the designs on the real code: ``make scan-code``."""

import sys
import time

import numpy as np

import harq
from tests.reference import arguments

#: Good designs for K = 4 at 1000 bits in Rayleigh fading, from an independent closed-loop search:
#: modulation, SNR, cap, and the throughput at fixed and at variable rate, each good to about 1%.
KNOWN = [
    ("64qam", 15, None, 2.52, 2.96),
    ("64qam", 15, 1e-2, 2.52, 2.78),
    ("64qam", 15, 1e-3, 2.53, 2.70),
    ("16qam", 10, 1e-2, 1.65, 1.73),
]
CODE = {"code": "nr-ldpc", "packet_bits": 1000}


def coverage():
    """How often the intervals of short runs cover the result of a very long one."""
    cases = [
        ("ir", {"snr_db": 10, "modulation": "16qam"}, [60, 30, 40, 90]),
        ("chase", {"snr_db": 6, "m": 2, "correlation": 0.7, "missed_nack": 1e-3}, [110, 110, 110]),
    ]
    lowest = 1
    for combining, flat, symbols in cases:
        link = arguments({"modulation": "qpsk"} | flat | CODE | {"packet_bits": 120})
        long = harq.evaluate(combining, symbols=symbols, **link, packets=1_500_000, seed=10**6)
        runs = [
            harq.evaluate(combining, symbols=symbols, **link, packets=3000, seed=seed)
            for seed in range(300)
        ]
        shares = {}
        for name in "throughput", "outage", "mean_attempts", "failure":
            bounds = np.array([getattr(run, f"{name}_interval") for run in runs])
            true = getattr(long, name)
            shares[name] = np.mean((bounds[..., 0] <= true) & (true <= bounds[..., 1])).round(3)
        print(f"{combining}, outage {long.outage:.1e}: 95% intervals cover in {shares}", flush=True)
        lowest = min(lowest, *shares.values())
    return lowest > 0.92  # 2.4 standard deviations of 300 runs


def known():
    """The designs beside the known ones, and the time of the longest packets."""
    good = True
    for modulation, snr_db, cap, *listed in KNOWN:
        channel = harq.Channel(snr_db, modulation=modulation)
        for scheme, eta in zip(("fr-ir", "vr-ir"), listed, strict=True):
            began = time.perf_counter()
            design = harq.optimize(scheme, channel, 4, max_outage=cap, **CODE)
            good &= design.throughput > 0.98 * eta
            print(
                f"{scheme} {modulation} {snr_db} dB, cap {cap}: {design.symbols} "
                f"{design.throughput:.3f} against {eta}, {time.perf_counter() - began:.0f} s",
                flush=True,
            )
    return good


def caps(count=30):
    """Designs for random links with caps, each played again with another seed."""
    broken = 0
    for n in range(count):
        rng = np.random.default_rng(n)
        modulation, snr_db = [("qpsk", 2), ("16qam", 9), ("64qam", 15)][rng.integers(3)]
        flat = {"modulation": modulation, "snr_db": snr_db + rng.integers(-2, 5)}
        flat |= {"m": rng.choice([1, 1, 2]), "rice_k": rng.choice([0, 0, 3])}
        flat |= {
            "correlation": rng.choice([0, 0, 0.5, 0.8]),
            "missed_nack": rng.choice([0, 0, 1e-4]),
        }
        flat |= CODE | {"packet_bits": rng.choice([120, 256, 256, 500, 1000])}
        scheme = str(rng.choice(["fr-i", "fr-chase", "fr-ir", "vr-ir", "vr-ir", "vr-ir"]))
        size, cap, link = rng.choice([3, 4, 4, 6]), [1e-2, 1e-3, 1e-4][n % 3], arguments(flat)
        began = time.perf_counter()
        design = harq.optimize(scheme, K=size, max_outage=cap, **link)
        seconds = time.perf_counter() - began
        again = harq.evaluate(design.combining, symbols=design.symbols, **link, seed=12345)
        broken += again.outage_interval[0] > cap
        print(
            f"{n}: {scheme} {design.symbols} cap {cap:g}; outage/cap {design.outage / cap:.2f}, "
            f"again {again.outage / cap:.2f} ± {again.failure_error[-1] / cap:.2f}; "
            f"{seconds:.0f} s at {flat['packet_bits']} bits",
            flush=True,
        )
    print(f"{broken} of {count} caps are broken")
    return not broken


if __name__ == "__main__":
    checks = {"coverage": coverage, "known": known, "caps": caps}
    sys.exit(int(not all([checks[name]() for name in sys.argv[1:] or checks])))  # noqa: C419

"""Check that optima are ordered by scheme, K and SNR on random channels: ``make scan``."""

import itertools
import sys
import warnings

import numpy as np

import harq
from tests.scans.channels import random_channel

CHANNELS = 60
#: Each scheme in a chain is at least as good as the one before it.
CHAINS = (
    ("fr-i", "vr-i", "vr-chase", "vr-ir"),
    ("fr-i", "fr-chase", "fr-ir", "vr-ir"),
    ("fr-chase", "vr-chase"),
    ("vr-ir-dp", "vr-ir"),
)
#: Beyond this K, variable-rate Chase is too slow for a wide scan.
CHASE_ATTEMPTS = 6


def inversions(channel, size, gain_db):
    """For each ordering, the share by which it is broken; negative where it holds."""
    schemes = [name for name in {*sum(CHAINS, ())} if name != "vr-chase" or size <= CHASE_ATTEMPTS]
    eta = {name: harq.optimize(name, channel, size).throughput for name in schemes}
    for chain in CHAINS:
        for worse, better in itertools.pairwise(name for name in chain if name in eta):
            yield f"{worse} <= {better}", eta[worse] / eta[better] - 1
    stronger = harq.Channel(min(channel.snr_db + gain_db, 50), channel.m)
    for name in {"vr-chase", "vr-ir"} & set(eta):
        yield f"{name} in K", eta[name] / harq.optimize(name, channel, size + 1).throughput - 1
        yield f"{name} in SNR", eta[name] / harq.optimize(name, stronger, size).throughput - 1


def main():
    warnings.simplefilter("error")
    rng, found = np.random.default_rng(0), []
    for _ in range(CHANNELS):
        channel, size = random_channel(rng, links=False), int(32 ** rng.uniform())
        found += [(by, what, channel, size) for what, by in inversions(channel, size, 0.01)]
    worst = max(found, key=lambda row: row[0])
    print(f"{len(found)} comparisons; the worst is broken by {worst[0]:.0e}: {worst[1:]}")
    return int(worst[0] > 1e-7)


if __name__ == "__main__":
    sys.exit(main())

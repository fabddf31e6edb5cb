"""Random channels from the whole supported range."""

import numpy as np

import harq
from harq.parameters.table import MODULATION_BITS


def random_channel(rng, *, links):
    """With ``links``, constellations and line of sight; otherwise the paper's model."""
    m = rng.choice([0.5, 1, np.exp(rng.uniform(np.log(0.5), np.log(50)))], p=[0.2, 0.2, 0.6])
    rice_k = rng.choice([0, 0, 1, round(rng.uniform(0, 30), 1)]) if links else 0
    modulation = (
        rng.choice(["gaussian", "qpsk", "16qam", "64qam", "256qam"]) if links else "gaussian"
    )
    return harq.Channel(round(rng.uniform(-20, 50), 1), round(m, 2), rice_k, str(modulation))


def real_channel(rng, *, correlated=True, highest=0.999):
    """Every modulation and Rice factor, at the SNRs of real links."""
    m = rng.choice([0.5, 1, 1, round(np.exp(rng.uniform(np.log(0.5), np.log(20))), 2)])
    rice_k = rng.choice([0, 0, 0, round(10 ** rng.uniform(-0.5, 2), 1)])
    correlation = rng.choice(
        [rng.uniform(0, 0.9), 1 - (1 - highest) ** rng.uniform(0.3, 1), 1], p=[0.5, 0.45, 0.05]
    )
    modulation = str(rng.choice(["gaussian", "gaussian", *MODULATION_BITS]))
    snr_db = round(rng.uniform(-5, 30), 1)
    return harq.Channel(snr_db, m, rice_k, modulation, round(correlation, 3) * correlated)


def random_feedback(rng):
    """Each fault with probability one half. Control symbols are for packets of 1000 bits."""
    sizes = 10 ** rng.uniform([-4, -3, 0], [-1.5, -0.7, 2]) * rng.integers(2, size=3)
    faults = "missed_nack", "missed_ack", "control_symbols"
    return harq.Feedback(**{n: float(f"{x:.1e}") for n, x in zip(faults, sizes, strict=True)})

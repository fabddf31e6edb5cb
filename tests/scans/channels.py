"""Random channels from the whole supported range."""

import numpy as np

import harq


def random_channel(rng, *, links):
    """With ``links``, QAM and line of sight; otherwise the paper's model."""
    m = rng.choice([0.5, 1, np.exp(rng.uniform(np.log(0.5), np.log(50)))], p=[0.2, 0.2, 0.6])
    rice_k = rng.choice([0, 0, 1, round(rng.uniform(0, 30), 1)]) if links else 0
    modulation = (
        rng.choice(["gaussian", "qpsk", "16qam", "64qam", "256qam"]) if links else "gaussian"
    )
    return harq.Channel(round(rng.uniform(-20, 50), 1), round(m, 2), rice_k, str(modulation))

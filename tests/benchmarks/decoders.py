"""The decoders of the 5G code on one thread, by CPU time: beside each other and Sionna's."""

import json
import subprocess
from functools import partial

import numpy as np

from harq.nr.transceiver import Transceiver
from tests.nr.words import calls_a_second, decodes, noisy_words, soft_buffers

RECEIVERS = ("sum-product", 20), ("min-sum", 6)
#: Bits, QPSK symbols, the Es/N0 in dB at which sum-product loses one block in ten, and the words a
#: second of srsRAN's decoder (February 2026, 6 iterations, AVX-512) as a multiple of sum-product's.
CASES = [
    (1000, 1000, 1.31, 2.1),
    (1000, 625, 5.00, 1.1),
    (8448, 8448, 1.09, 3.7),
    (8448, 5280, 4.79, 4.0),
    (272, 272, 1.6, None),
    (40, 60, 0.15, None),
]


def decoders():
    for bits, symbols, snr_db, srsran in CASES:
        case, count = (bits, 2, symbols, [0], snr_db), 1_000_000 // bits
        words, received = noisy_words(case, count)
        snr, rng, jobs = np.full((count, 1), 10 ** (snr_db / 10)), np.random.default_rng(0), []
        for name, iterations in RECEIVERS:
            play = Transceiver(bits, 2, [symbols], [0], True, name, iterations).play
            soft = soft_buffers(name, case, received)
            jobs += partial(decodes, name, iterations, words, *soft), partial(play, snr, rng)
        rates = count * calls_a_second(*jobs)
        alone, whole = rates[::2], rates[1::2]
        yield {
            "Bits, symbols": f"{bits}, {symbols}",
            "Sum-product (words/s)": round(alone[0]),
            "Min-sum (words/s)": round(alone[1]),
            "Ratio": f"{alone[1] / alone[0]:.1f}",
            "srsRAN's ratio": srsran or "",
            "Ratio with sender and channel": f"{whole[1] / whole[0]:.1f}",
        }


def against_sionna():
    command = [".venv-sionna/bin/python", "-m", "tests.nr.against_sionna", "speed"]
    return json.loads(subprocess.check_output(command))

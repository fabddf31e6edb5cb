"""The min-sum decoder beside measurements of srsRAN's (February 2026), for ``make scan-code``."""

import numpy as np
from tabulate import tabulate

from harq.nr.transceiver import Transceiver

#: By bits, QPSK symbols and iterations: the Es/N0 in dB at which srsRAN loses one block in ten,
#: without fading and in one attempt. Good to about 0.03 dB.
TEN_PERCENT = {
    (bits, symbols, iterations): snr_db
    for (bits, symbols), row in {
        (1000, 1000): (2.14, 1.57, 1.21),
        (1000, 625): (5.43, 5.11, 4.94),
        (8448, 8448): (2.11, 1.45, 1.09),
        (8448, 5280): (5.37, 4.93, 4.67),
    }.items()
    for iterations, snr_db in zip((6, 10, 20), row, strict=True)
}
#: By iterations: srsRAN's outage in :func:`outage`.
OUTAGES = {6: 0.0205, 10: 0.0139, 20: 0.0117}
#: How near ours must be: in dB, and as a share of the outage.
WITHIN_DB, WITHIN_SHARE = 0.1, 0.2


def block_errors(bits, symbols, iterations, snr_db, packets):
    transceiver = Transceiver(bits, 2, [symbols], [0], True, "min-sum", iterations)
    snr = np.full((packets, 1), 10 ** (snr_db / 10))
    return transceiver.play(snr, np.random.default_rng(0)).mean()


def outage(decoder, iterations, packets):
    """Of 1000 bits in four attempts of 64-QAM, in Rayleigh fading at 15 dB."""
    rng, symbols = np.random.default_rng(0), [219, 96, 160, 143]
    transceiver = Transceiver(1000, 6, symbols, [0, 2, 3, 1], True, decoder, iterations)
    return np.mean(transceiver.play(rng.exponential(10**1.5, (packets, 4)), rng) == 4)


def waterfalls():
    for point, theirs in TEN_PERCENT.items():
        snr_db = theirs + WITHIN_DB * np.linspace(1, -1, 5)
        errors = np.array([block_errors(*point, x, 20_000_000 // point[0]) for x in snr_db])
        assert errors[0] < 0.1 < errors[-1], point
        ours = np.interp(np.log(0.1), np.log(errors + 1e-9), snr_db)
        yield *point, theirs, f"{ours:.2f}", f"{ours - theirs:+.2f}"


def outages():
    for iterations, theirs in OUTAGES.items():
        ours = outage("min-sum", iterations, 200_000)
        assert abs(ours / theirs - 1) < WITHIN_SHARE, iterations
        yield iterations, f"{theirs:.2%}", f"{ours:.2%}"


if __name__ == "__main__":
    heads = "Bits", "Symbols", "Iterations", "srsRAN (dB)", "harq (dB)", "Difference"
    print(tabulate(waterfalls(), heads, "github", disable_numparse=True), end="\n\n")
    print(tabulate(outages(), ("Iterations", "srsRAN's outage", "harq's"), "github"))
    print(f"\nSum-product: {outage('sum-product', 20, 100_000):.2%}")

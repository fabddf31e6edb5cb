"""How far accumulated mutual information is off, against the decoder whose curve it was given.

``--curve`` prints that curve, which is ``config/examples/block-errors.csv``.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import harq
from harq.link.own_model import OwnModel

EXAMPLES = Path(__file__).parents[2] / "config/examples"
PACKETS = {"packet_bits": 1000}
#: The rule knows no highest code rate. The second limit keeps it from opening above that.
LIMITS = {"max_outage": 0.01, "max_first_failure": 0.5}
#: The mean SNR and the antennas. Four antennas get a quarter of the power each.
LINKS = (10, 1), (4, 4)


def rule(snr_db, antennas):
    """The shipped model on this link."""
    failure = OwnModel.of(f"{EXAMPLES}/block_errors.py:failure").function
    curve = {"curve": EXAMPLES / "block-errors.csv", "curve_rho": 0.5, "modulation": "16qam"}
    return partial(failure, snr_db=snr_db, antennas=antennas, **curve)


def decoded(channel, symbols, packets):
    return harq.evaluate("ir", channel, symbols=symbols, **PACKETS, code="nr-ldpc", packets=packets)


def main():
    if "--curve" in sys.argv:
        print(
            "# harq's sum-product decoder: 1000 bits in 500 symbols of 16-QAM, 10,000 packets a row"
        )
        print("snr_db,bler")
        for snr_db in np.arange(4.75, 7.6, 0.25):
            channel = harq.Channel(snr_db, np.inf, modulation="16qam")
            print(f"{snr_db},{decoded(channel, [500], 10_000).outage:.4g}")
        return
    for snr_db, antennas in LINKS:
        channel = harq.Channel(snr_db, modulation="16qam", antennas=antennas)
        for scheme in "fr-ir", "vr-ir":
            said = harq.optimize(scheme, rule(snr_db, antennas), 3, **LIMITS, **PACKETS)
            real = decoded(channel, said.symbols, 20_000)
            print(
                f"{snr_db} dB, {antennas} antennas, {scheme} {said.symbols}: throughput "
                f"{said.throughput:.3f} by the rule, {real.throughput:.3f} decoded; outage "
                f"{said.outage:.4f}, and {real.outage:.4f} {np.round(real.outage_interval, 4)}"
            )


if __name__ == "__main__":
    main()

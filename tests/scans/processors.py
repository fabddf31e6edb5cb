"""How far designs agree between processors: ``make scan``.

The same requests are solved again with NumPy's vector features lowered and an old kernel of BLAS,
and with the SNR moved by 1e-13 dB, which stands for any other difference in rounding.
"""

import argparse
import json
import os
import subprocess
import sys
import warnings

import numpy as np

import harq
from harq.parameters.schemes import SCHEMES
from tests.scans.channels import random_channel

LOWERED = {"NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4", "OPENBLAS_CORETYPE": "Nehalem"}


def designs(problems, nudge):
    """For each request: the throughput, and the lengths with their shares of the cost."""
    warnings.simplefilter("ignore")
    for scheme in SCHEMES.values():
        for n in range(problems):
            rng = np.random.default_rng(n)
            link = random_channel(rng, links=n % 2)
            channel = harq.Channel(0.6 * link.snr_db + nudge, link.m, link.rice_k, link.modulation)
            options = {"K": rng.integers(2, 7), "feedback_bits": [2, 3, np.inf][n % 3]}
            options |= {"packet_bits": 1000} if n % 4 < 2 else {}
            options |= {"max_outage": 1e-3} if n % 5 == 0 and scheme.exact else {}
            design = harq.optimize(scheme.name, channel, **options)
            cost = design.rho * np.append(1, design.failure[:-1])
            whole = design.policy.symbols if design.policy else design.symbols
            whole = whole.tolist() if isinstance(whole, np.ndarray) else whole
            yield scheme.name, n, design.throughput, [*design.rho], [*cost / cost.sum()], whole


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=12, help="for each scheme")
    parser.add_argument("--nudge", type=float, help="print the designs, with the SNR moved by this")
    options = parser.parse_args()
    if options.nudge is not None:
        return print(json.dumps(list(designs(options.problems, options.nudge))))
    command = [sys.executable, "-m", __spec__.name, "--problems", str(options.problems), "--nudge"]
    here, there = (
        json.loads(subprocess.check_output([*command, nudge], env=os.environ | variables))
        for nudge, variables in (("0", {}), ("1e-13", LOWERED))
    )
    worst, changed = {}, 0
    for (scheme, n, eta, rho, shares, whole), other in zip(here, there, strict=True):
        moved = np.abs(np.subtract(other[3], rho)) / np.maximum(rho, 1e-300)
        gaps = abs(other[2] / eta - 1), moved[np.greater(shares, 1e-3)].max(), moved.max()
        worst[scheme] = np.maximum(worst.get(scheme, 0), gaps)
        if whole != other[5]:
            changed += 1
            print(f"{scheme} ({n}): the symbols {whole} became {other[5]}")
    for scheme, (eta, used, any_length) in worst.items():
        print(f"{scheme}: throughput {eta:.0e}, lengths in use {used:.0e}, all {any_length:.0e}")
    return int(changed > 0 or max(gaps[0] for gaps in worst.values()) > 1e-6)


if __name__ == "__main__":
    sys.exit(main())

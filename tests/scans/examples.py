"""The two example models against importance sampling, which shares no step with a convolution."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize, special, stats

import harq
from harq.link.own_model import OwnModel
from tests.scans.block_errors import EXAMPLES

short_packets = OwnModel.of(f"{EXAMPLES}/short_packets.py:failure").function
block_errors = OwnModel.of(f"{EXAMPLES}/block_errors.py:failure").function


def tilted_paths(snr_db, m, exponents, needed):
    """Rows of SNRs, drawn so that their information is about what is needed, and their weights.

    ``exponents(snr, tilt)`` is ln E[exp(−tilt·information)] for each attempt at each SNR.
    """
    edges = special.expit(np.linspace(-32, 20, 50_001))
    snr = 10 ** (snr_db / 10) * special.gammaincinv(m, (edges[1:] + edges[:-1]) / 2) / m
    true = np.log(np.diff(edges))

    def chernoff(log_tilt):
        tilt = np.exp(log_tilt) / needed
        return tilt * needed + special.logsumexp(true + exponents(snr, tilt), axis=1).sum()

    best = optimize.minimize_scalar(chernoff, bounds=(-5, 9), options={"xatol": 0.05}).x
    # A tenth of the paths are not tilted, which bounds the weights.
    tilted = special.softmax(true + exponents(snr, np.exp(best) / needed), axis=1)
    tilted = 0.9 * tilted + 0.1 * np.exp(true)
    points = stats.qmc.Sobol(len(tilted), rng=0).random_base2(18).T
    cells = np.array([*map(np.searchsorted, tilted.cumsum(axis=1)[:, :-1], points)])
    weights = np.exp(true[cells]) / np.take_along_axis(tilted, cells, axis=1)
    return snr[cells].T, weights.prod(axis=0)


def sampled_short_packets(rho, snr_db, packet_bits, m):
    """The outage, where a packet that some attempt has decoded stays so."""
    symbols = np.asarray(rho) * packet_bits

    def moments(snr):
        return np.log2(1 + snr), -np.expm1(-2 * np.log1p(snr)) * np.log2(np.e) ** 2

    def exponents(snr, tilt):
        return np.outer(symbols, np.dot([-tilt, tilt**2 / 2], moments(snr)))

    snr, weights = tilted_paths(snr_db, m, exponents, packet_bits)
    mean, variance = ((symbols * part).cumsum(axis=1) for part in moments(snr))
    mean += np.log2(np.maximum(symbols.cumsum(), 1)) / 2
    return np.mean(weights * special.ndtr(((packet_bits - mean) / np.sqrt(variance)).min(axis=1)))


def sampled_block_errors(rho, snr_db, curve, curve_rho, modulation, antennas):
    """The outage for a curve in the form of the shipped one."""
    information = harq.Channel(0, modulation=modulation).information
    decibels, errors = np.loadtxt(curve, delimiter=",", skiprows=2, unpack=True)
    needed = curve_rho * information(10 ** (decibels / 10))
    snr, weights = tilted_paths(
        snr_db + 10 * np.log10(antennas),
        antennas,
        lambda snr, tilt: -tilt * np.outer(rho, information(snr)),
        needed[errors > 0.01][-1],
    )
    return np.mean(weights * np.interp(information(snr) @ rho, needed, errors, left=1))


def curve_without_floor(file):
    file.write_text((EXAMPLES / "block-errors.csv").read_text() + "7.75,0\n")
    return file


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=60, help="of each model")
    designs, worst = parser.parse_args().designs, {}
    with tempfile.TemporaryDirectory() as folder:
        curve = curve_without_floor(Path(folder, "curve.csv"))
        for seed in range(2 * designs):
            rng = np.random.default_rng(seed)
            link = {"snr_db": rng.uniform(-10, 35)}
            if seed % 2:
                model, sampled = block_errors, sampled_block_errors
                link |= {"curve": curve, "curve_rho": 0.5, "antennas": rng.choice([1, 2, 4, 8])}
                link |= {"modulation": rng.choice(["gaussian", "16qam", "64qam"]).item()}
            else:
                model, sampled = short_packets, sampled_short_packets
                link |= {"packet_bits": rng.choice([32, 256, 8448, 10**5])}
                link |= {"m": rng.choice([0.5, 1, 2, 8, 50])}
            shape, aim = np.exp(rng.normal(0, 0.8, rng.integers(1, 5))), 10 ** -rng.uniform(1, 8)

            def excess(scale, model=model, link=link, shape=shape, aim=aim):
                return np.log(model(shape * np.exp(scale), **link)[-1] / aim + 1e-9)

            rho = shape * np.exp(optimize.brentq(excess, -8, 45, xtol=1e-4))
            error = model(rho, **link)[-1] / sampled(rho, **link) - 1
            if abs(error) > 0.005:
                print(f"{error:.2%} at {aim:.1e} ({seed}): rho = {rho}, {link}", flush=True)
            worst[sampled.__name__] = max(worst.get(sampled.__name__, 0), abs(error))
    print({name: f"{error:.2%}" for name, error in worst.items()})
    return int(max(worst.values()) > 0.01)


if __name__ == "__main__":
    sys.exit(main())

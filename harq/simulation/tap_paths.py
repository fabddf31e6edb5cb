"""Weighted paths of a tapped delay line, for the rare failures of one layer or of several."""

import numpy as np

from harq.link.channel import Channel
from harq.link.plan import Coded
from harq.nr.pam import Singles
from harq.numerics.arrays import Floats
from harq.simulation.multipath import SUBCARRIERS, DelayLine, coloured, complex_noise
from harq.simulation.paths import Source, information
from harq.simulation.tilting import TRUE_SHARE, Mixture

#: Chosen: the SINRs that are worked on at once, which then stay in the processor's cache.
IN_CACHE = 1 << 16
#: Chosen: the candidates for all the attempts of one path.
CANDIDATES = 32
#: Derived: this much white noise lets a singular covariance be factored. It is 120 dB down.
JITTER = 1e-12


class Taps(Source):
    """What every source of taps shares: the information that they carry."""

    most_draws, selective = 4, True

    def __init__(self, channel: Channel, plan: Coded) -> None:
        super().__init__(channel, plan)
        self._line = DelayLine(channel, plan.transport.layers)
        self._widths = [SUBCARRIERS * prbs for prbs in plan.prbs]

    def information(self, paths: np.ndarray, exact: bool = False) -> Singles:
        stride = 1 if exact else self._line.stride
        return np.array([self._of(paths[:, :, k], k, stride) for k in range(len(self._widths))])

    def by_width(self, paths: np.ndarray, bits_per_symbol: int, attempt: int, most: int) -> Singles:
        return information_by_width(self._line, paths[:, :, attempt], bits_per_symbol, most)

    def _of(self, taps: np.ndarray, attempt: int, stride: int) -> Singles:
        """The mean information of a coded bit in one attempt, for each packet's taps."""
        sinr = self._line.sinr(taps, self._widths[attempt], stride)
        shares = self._uses(attempt, stride) / np.float32(max(self.symbols[attempt], 1))
        each = information(self._bits_per_symbol, sinr)
        return np.einsum("ijk,k->i", each, shares / self._line.layers)

    def _uses(self, attempt: int, stride: int) -> Singles:
        """The symbols that lie on each ``stride`` subcarriers."""
        width = self._widths[attempt]
        laps, rest = divmod(self.symbols[attempt], max(width, 1))
        return (laps + (np.arange(width) < rest)).reshape(-1, stride).sum(1, np.float32)


class TiltedTaps(Taps):
    """One layer fails where it receives little energy, so that is what its law is tilted by."""

    def __init__(self, channel: Channel, plan: Coded) -> None:
        super().__init__(channel, plan)
        line, receivers = self._line, []
        for k, width in enumerate(self._widths):
            used = line.responses(width).T * np.sqrt(self._uses(k, 1), dtype=float)[:, None]
            receivers.append(np.linalg.qr(np.pad(used, ((0, used.shape[1]), (0, 0))), "r"))
        self._receivers = np.array(receivers, np.complex64)
        true = line.law(len(receivers))
        self._mixture = Mixture(true, self._receivers, line.paths, channel.snr_error_db)

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        chosen, errors = self._mixture.choose(rng, count)
        taps = self._line.white(rng.spawn(1)[0], count, len(self.symbols))
        for index, tilt in enumerate(self._mixture.tilts):
            taps[chosen == index] = coloured(tilt, taps[chosen == index])
        energies = np.empty((len(self.symbols), count))
        for k, receiver in enumerate(self._receivers):
            heard = taps[:, :, k].reshape(-1, len(receiver)) @ receiver.T
            parts = heard.view(np.float32).reshape(count, -1)
            energies[k] = np.einsum("ij,ij->i", parts, parts)
        taps *= self._line.amplitudes(errors)
        return taps, self._mixture.weights(energies, errors)


class SelectedTaps(Taps):
    """Several layers fail where their channels are nearly alike, which the energy does not show.

    So each attempt draws M candidates from its true law, given the attempts before it, and keeps
    one. Keeping any with the probability 1/M gives the true law. Keeping that of rank r by rising
    information with a probability p(r) ∝ 1/r² favours poor channels. A path does so in its first n
    attempts, where n is 0 to K with the probabilities α_n, and has the weight

        1 / Σ_n α_n·Π_{k ≤ n} M_k·p(r_k).

    That is the ratio of the two probabilities of its ranks, so the estimates are unbiased. An
    attempt gets candidates in proportion to the variance that the earlier ones leave to it.
    """

    def __init__(self, channel: Channel, plan: Coded) -> None:
        super().__init__(channel, plan)
        size = len(self.symbols)
        root = np.linalg.cholesky(channel.covariance(size) + JITTER * np.eye(size))
        self._root = root.astype(np.float32)
        fresh = np.diag(root) ** 2 * (self.symbols > 0)
        self._counts = np.maximum(np.round(CANDIDATES * fresh / fresh.sum()), 1).astype(int)
        # Small blocks decode so quickly that a second draw for each would double their time.
        drawing = CANDIDATES * self._line.paths * len(self._line.sight) / 2
        self.most_draws = int(np.clip(plan.transport.bits / drawing, 1, self.most_draws))
        # Half of what the true law leaves goes to the outage, and half to all attempts alike.
        rest = (1 - TRUE_SHARE) / 2
        self._shares = np.append(TRUE_SHARE, rest / size + rest * np.eye(size)[-1])

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        line = self._line
        each = line.paths * len(line.sight) + line.layers * max(self._widths) // line.stride
        batch = max(4 * IN_CACHE // (each * self._counts.max()), 1)
        found = [self._draw(rng, min(batch, count - n)) for n in range(0, count, batch)]
        taps, weights = map(np.concatenate, zip(*found, strict=True))
        return taps, weights

    def _draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, Floats]:
        line, size, rows = self._line, len(self.symbols), np.arange(count)
        favoured = np.searchsorted(np.cumsum(self._shares)[:-1], rng.random(count))
        # The error of the mean SNR is drawn with the first attempt's candidates.
        amplitudes = line.amplitudes(rng.standard_normal(count * self._counts[0]))
        amplitudes = amplitudes.reshape(count, -1, 1)
        # Until the end, the taps of all paths lie side by side on the last axis.
        sight, scattered = np.tile([line.sight, line.scattered], line.paths).astype(np.complex64)
        taps, odds = np.tile(sight, (count, size, 1)), np.ones((size + 1, count))
        for k, candidates in enumerate(self._counts):
            noise = complex_noise(rng, (count, candidates, len(sight)))
            trials = noise * (scattered * self._root[k, k])
            trials += taps[:, k, None]
            trials *= amplitudes
            heard = self._of(trials.reshape(count * candidates, line.paths, -1), k, line.stride)
            chances = 1 / np.arange(1, candidates + 1) ** 2
            chances, luck = chances / chances.sum(), rng.random(count)
            poor = np.searchsorted(np.cumsum(chances)[:-1], luck)
            ranks = np.where(k < favoured, poor, (luck * candidates).astype(int))
            kept = np.argsort(heard.reshape(count, -1), kind="stable")[rows, ranks]
            taps += noise[rows, kept, None] * np.outer(self._root[:, k], scattered)
            amplitudes = amplitudes if k else amplitudes[rows, kept, None]
            odds[k + 1] = odds[k] * candidates * chances[ranks]
        taps = (taps * amplitudes).reshape(count, size, line.paths, -1).swapaxes(1, 2)
        return taps, 1 / (self._shares @ odds)


def information_by_width(
    line: DelayLine, taps: np.ndarray, bits_per_symbol: int, most: int
) -> Singles:
    """The mean information of a coded bit on the first 1 to ``most`` PRBs, by PRBs and packet."""
    each, found = SUBCARRIERS // line.stride, np.empty((most, len(taps)), np.float32)
    counts = each * line.layers * np.arange(1, most + 1, dtype=np.float32)
    batch = max(IN_CACHE // (each * most * line.layers), 1)
    for start in range(0, len(taps), batch):
        sinr = line.sinr(taps[start : start + batch], SUBCARRIERS * most, line.stride)
        sums = information(bits_per_symbol, sinr).sum(axis=1).cumsum(axis=1)[:, each - 1 :: each]
        found[:, start : start + batch] = (sums / counts).T
    return found

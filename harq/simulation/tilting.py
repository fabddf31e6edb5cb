"""Gaussian channels drawn with less energy than they have, and the weights that undo this.

The gains of all attempts are x = μ + A·z, with z standard complex Gaussian, in several independent
copies. Let E = |R·x|², summed over the copies, be the energy received in the first k attempts. The
law *tilted* by exp(−θ·E)/M(θ) is Gaussian again. With (RA)ᴴ(RA) = U·diag(λ)·Uᴴ and β = Uᴴ(RA)ᴴRμ,

    Uᴴz has the means −θ·β/(1 + θλ) and the variances 1/(1 + θλ),
    ln M = copies·(−θ·|Rμ|² + Σ θ²|β|²/(1 + θλ) − Σ ln(1 + θλ)).

The error of the SNR, with the deviation σ in nats, is moved by σ·θ·(mean E) deviations: a nat of
SNR then costs as much there as in the fading. A tilt that diverges from the true law by D nats
reaches events of a probability near exp(−D).

Paths come from a mixture of tilts and the true law, and their weight is the ratio of the true
density to the mixture's (Hesterberg, Technometrics 37, 1995). It is bounded, whatever the design.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from harq.numerics.arrays import Floats

Complexes = NDArray[np.complexfloating]

#: Chosen: the divergences D for all the attempts together, and for each smaller number of them.
LAST_RUNGS, EARLIER_RUNGS = (1, 3, 6, 10, 15, 22, 30), (3, 8, 16)
#: Chosen: the mixture's shares of the true law, and of the tilts of fewer attempts together.
TRUE_SHARE, EARLIER_SHARE = 0.2, 0.25
#: Derived: θ is interpolated between these, for a mean energy of 1. Float32 gains allow no more.
THETAS = np.geomspace(1e-3, 1e9, 50)
#: Derived: a float32 holds e to this power, and no weight that small matters.
MOST_NATS = 80


class Tilt(NamedTuple):
    """A law x = ``mean`` + ``root``·z, with the SNR's error moved by ``shift`` deviations."""

    mean: Complexes
    root: Complexes
    attempts: int = 0
    theta: float = 0.0
    shift: float = 0.0
    log_mass: float = 0.0


class Mixture:
    """The tilts of the ``true`` law. ``receivers`` has the block of R for each attempt."""

    def __init__(self, true: Tilt, receivers: Complexes, copies: float, error_db: float) -> None:
        self._true, self._copies, self._error = true, copies, error_db * math.log(10) / 10
        size = len(receivers)
        last = self._ladder(receivers, size, LAST_RUNGS)
        earlier = [t for k in range(1, size) for t in self._ladder(receivers, k, EARLIER_RUNGS)]
        self.tilts = [true, *last, *earlier]
        shares = [TRUE_SHARE, *[(1 - TRUE_SHARE - EARLIER_SHARE) / len(last)] * len(last)]
        shares += [EARLIER_SHARE / len(earlier) for _ in earlier]
        self._shares = np.array(shares) / sum(shares)

    def _ladder(self, receivers: Complexes, attempts: int, rungs: tuple[int, ...]) -> list[Tilt]:
        (mean, root, *_), copies = self._true, self._copies
        receiver = block_diag(*receivers * (np.arange(len(receivers)) < attempts)[:, None, None])
        heard, sight = receiver @ root, receiver @ mean
        values, vectors = np.linalg.eigh(heard.conj().T @ heard)
        values, beta = np.maximum(values, 0), vectors.conj().T @ heard.conj().T @ sight
        direct, pull = np.vdot(sight, sight).real, np.abs(beta) ** 2

        def moments(theta: float) -> tuple[float, float]:
            """ln M, and θ times the tilted mean of E."""
            variance = 1 / (1 + theta * values)
            log_mass = theta**2 * pull @ variance - theta * direct + np.log(variance).sum()
            energy = direct + values @ variance - theta * pull @ (variance + variance**2)
            return copies * log_mass, copies * theta * energy

        thetas = THETAS / (direct + values.sum())
        log_mass, slope = np.transpose([moments(theta) for theta in thetas])
        divergence = np.maximum.accumulate((self._error * slope) ** 2 / 2 - slope - log_mass)
        tilts = []
        for theta in np.exp(np.interp(rungs, divergence, np.log(thetas))):
            variance, (log_mass, slope) = 1 / (1 + theta * values), moments(theta)
            moved = mean - root @ vectors @ (theta * beta * variance)
            # This square root does not depend on the phases that the eigenvectors happen to have.
            shrunk = root @ (vectors * np.sqrt(variance)) @ vectors.conj().T
            tilts.append(Tilt(moved, shrunk, attempts, theta, -self._error * slope, log_mass))
        return tilts

    def choose(self, rng: np.random.Generator, count: int) -> tuple[NDArray[np.intp], Floats]:
        """For each path, the index of its tilt, and the error of its SNR in deviations."""
        for_tilts, for_errors = rng.spawn(2)
        chosen = np.searchsorted(np.cumsum(self._shares)[:-1], for_tilts.random(count))
        shifts = np.array([tilt.shift for tilt in self.tilts])
        return chosen, shifts[chosen] + for_errors.standard_normal(count)

    def weights(self, energies: Floats, errors: Floats) -> Floats:
        """The weights of paths with these energies, by attempt and path, and errors."""
        attempts, theta, shift, log_mass = np.transpose([tilt[2:] for tilt in self.tilts])
        slopes = -theta[:, None] * (np.arange(len(energies)) < attempts[:, None])
        slopes = np.column_stack([slopes, shift, -(shift**2) / 2 - log_mass])
        exponents = (slopes @ [*energies, errors, np.ones(len(errors))]).astype(np.float32)
        return 1 / (self._shares @ np.exp(np.clip(exponents, -MOST_NATS, MOST_NATS)))

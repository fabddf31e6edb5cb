"""The channel: a fading law for the SNR, and a modulation that turns SNR into bits."""

import math
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from harq.link.fading import Fading
from harq.link.modulation import MODULATIONS, Modulation
from harq.link.multipath import PROFILES, Profile, flat_profile
from harq.link.own_laws import Continuous, Empirical
from harq.numerics.arrays import Floats
from harq.parameters.errors import InputError
from harq.parameters.support import clashing_laws
from harq.parameters.table import check_fields

#: Derived: the information is smooth in dB, so these Gauss-Hermite nodes average it to about 1e-8.
ERROR_NODES = 48
#: Chosen: these give the capacity of several layers to about 1e-3 of its value.
SOBOL_POINTS = 2**13


@dataclass(frozen=True, repr=False)
class Channel:
    """A fading channel that stays the same during an attempt.

    Parameters
    ----------
    snr_db
        Mean SNR γ̄ = Es/N0 (per symbol, not per bit, and per antenna) in dB, from −20 to 50.
    m
        Nakagami shape (the μ of the κ-μ law), from 0.5 to 50; 1 is Rayleigh fading.
        With a real code it may be inf, for no fading.
    rice_k
        Linear Rice factor κ, from 0 (no line of sight) to 100, or text such as ``"6 dB"``.
    modulation
        ``"gaussian"``, ``"bpsk"``, ``"qpsk"``, ``"16qam"``, ``"64qam"``, ``"256qam"`` or
        ``"1024qam"``.
    correlation
        The correlation r of the scattered complex gain between one attempt and the next, from 0
        (independent attempts) to 0.999, or 1 (one gain for the whole packet). Without a line of
        sight, the SNRs of neighbouring attempts have correlation r².
    antennas
        Receive antennas that fade independently, combined by maximal ratio: 1 to 8.
    snr_error_db
        The standard deviation of a Gaussian error of ``snr_db``, drawn once for a packet: 0 to 6.
    fading
        Your own law in place of ``m`` and ``rice_k``, scaled to the mean ``snr_db``: a continuous
        law of ``scipy.stats`` for the linear SNR, samples in dB, or a log as ``"FILE:column"``.
    multipath, subcarrier_spacing
        For a 5G grant: ``"flat"`` or a profile such as ``"tdlc300"``, and the spacing in kHz.
    doppler_hz, round_trip_ms
        For a 5G grant, in place of ``correlation``: the largest Doppler shift, which is the speed
        times the carrier frequency over c, and the time from one attempt to the next.
    """

    snr_db: float
    m: float = 1.0
    rice_k: float = 0.0
    modulation: str = "gaussian"
    correlation: float = 0.0
    _: KW_ONLY
    antennas: int = 1
    snr_error_db: float = 0.0
    fading: Any = None
    multipath: str = "flat"
    subcarrier_spacing: float = 30.0
    doppler_hz: float | None = None
    round_trip_ms: float = 4.0
    #: The channel of a grant's design shows the modulation of its MCS, and has it here too.
    _of_mcs: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        check_fields(self, "channel")
        given = {name: [value] for name, value in vars(self).items() if value is not None}
        for reason in clashing_laws(given):
            raise InputError(reason)

    def __repr__(self) -> str:
        shown = [f for f in fields(self) if not f.kw_only or getattr(self, f.name) != f.default]
        words = (f"{f.name}={getattr(self, f.name)!r}" for f in shown if f.compare)
        return f"{type(self).__name__}({', '.join(words)})"

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Releases 1.0 and 1.1 kept the built-in law under the name fading.
        stale = {"fading"} if isinstance(state.get("fading"), Fading) else set()
        vars(self).update({name: state[name] for name in state.keys() - stale})

    def __getstate__(self) -> dict[str, Any]:
        derived = ("law", "own_law", "_moments")
        return {name: value for name, value in vars(self).items() if name not in derived}

    @property
    def capacity(self) -> float:
        """C̄, the ergodic mutual information, in bits per symbol."""
        return self._moments[0]

    @property
    def capacity_std(self) -> float:
        """σ, the standard deviation of the mutual information, in bits per symbol."""
        return self._moments[1]

    def information(self, snr: ArrayLike) -> Floats:
        """C(γ): the bits that a symbol carries at the linear SNR ``snr``."""
        return self.alphabet.information(snr)

    @cached_property
    def law(self) -> Fading:
        """The built-in law of the SNR after the antennas, on any one subcarrier (internal)."""
        rice_k = PROFILES[self.multipath].rice_k if self.multipath != "flat" else self.rice_k
        return Fading(self.antennas * 10 ** (self.snr_db / 10), self.antennas * self.m, rice_k)

    @property
    def profile(self) -> Profile:
        """The taps of the delay line (internal)."""
        flat = flat_profile(self.rice_k if self.m < math.inf else math.inf)
        return PROFILES.get(self.multipath, flat)

    def covariance(self, size: int) -> Floats:
        """The covariance of a scattered gain of unit power over ``size`` attempts (internal).

        At a lag of n attempts it is rⁿ, or with Doppler J0(2π·f_d·n·round trip), as in Clarke's
        model.
        """
        lag = np.abs(np.subtract.outer(np.arange(size), np.arange(size)))
        if self.doppler_hz is None:
            return self.correlation**lag
        return special.j0(2 * np.pi * self.doppler_hz * lag * self.round_trip_ms / 1000)

    def covariance_root(self, size: int) -> Floats:
        """Its symmetric square root, which exists where the covariance is singular (internal)."""
        values, vectors = np.linalg.eigh(self.covariance(size))
        return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    def capacity_with(self, layers: int) -> float:
        """C̄ with this many layers of equal power, in bits for each resource element (internal).

        For several it is the mean of log2 det(I + γ̄/v·HᴴH) (Telatar, 1999), over Sobol' points.
        """
        if layers == 1:
            return self.capacity
        from scipy.stats import qmc

        count, kappa = self.antennas * layers, self.profile.rice_k
        points = qmc.MultivariateNormalQMC(np.zeros(2 * count + 1), rng=0).random(SOBOL_POINTS)
        scattered = (points[:, :count] + 1j * points[:, count:-1]) / math.sqrt(2)
        gains = (math.sqrt(kappa) + scattered).reshape(-1, self.antennas, layers)
        snr = 10 ** ((self.snr_db + self.snr_error_db * points[:, -1:]) / 10) / layers / (1 + kappa)
        return float(np.log2(1 + snr * np.linalg.svdvals(gains) ** 2).sum(axis=1).mean())

    @cached_property
    def own_law(self) -> Continuous | Empirical | None:
        """The user's law, which takes the place of :attr:`law` (internal)."""
        kind = Continuous if self.fading and self.fading.law else Empirical
        return self.fading and kind(self.fading, 10 ** (self.snr_db / 10))

    @property
    def alphabet(self) -> Modulation:
        """The modulation's functions (internal)."""
        return MODULATIONS[self.modulation]

    @property
    def mostly_saturated(self) -> bool:
        """Whether the capacity is within one deviation of a constellation's bits (internal)."""
        return self.capacity + self.capacity_std > self.alphabet.bits

    def showing(self, modulation: str) -> "Channel":
        """The channel as a design shows it, with the modulation that its MCS has set (internal)."""
        return replace(self, modulation=modulation, _of_mcs=modulation)

    def without_mcs(self) -> "Channel":
        """The inverse of :meth:`showing`. A modulation that a user has set stays (internal)."""
        shown = self.modulation == self._of_mcs
        return replace(self, modulation="gaussian", _of_mcs=None) if shown else self

    def with_error(self, error_db: float) -> "Channel":
        """The channel of a packet that has drawn this error, in range or not (internal)."""
        channel = object.__new__(Channel)
        state = self.__getstate__() | {"snr_db": self.snr_db + error_db, "snr_error_db": 0.0}
        channel.__setstate__(state)
        return channel

    @cached_property
    def _moments(self) -> tuple[float, float]:
        snr, weights = (self.own_law or self.law).nodes()
        errors, shares = np.polynomial.hermite_e.hermegauss(ERROR_NODES if self.snr_error_db else 1)
        means, variances = np.empty((2, len(errors)))
        for index, error in enumerate(self.snr_error_db * errors):
            bits = self.information(snr * 10 ** (error / 10))
            means[index] = weights @ bits
            variances[index] = weights @ (bits - means[index]) ** 2
        shares = shares / shares.sum()
        mean = float(shares @ means)
        return mean, math.sqrt(shares @ (variances + (means - mean) ** 2))


def check_channel(channel: object, alternative: str = "") -> None:
    """Refuse anything but a :class:`Channel`, and a subclass that changes what it computes."""
    if not isinstance(channel, Channel):
        raise InputError(
            f"channel = {channel!r} is not allowed: it must be a harq.Channel, "
            f"such as harq.Channel(snr_db=10, m=1){alternative}"
        )
    settings = {setting.name for setting in fields(Channel)}
    for name in (name for name in vars(Channel) if name[0] != "_" and name not in settings):
        if getattr(type(channel), name) is not getattr(Channel, name):
            raise InputError(
                f"the class {type(channel).__name__} is not allowed as a channel: it overrides "
                f"{name}, which the exact models would not follow. Give your own law as fading, "
                "or pass a function from lengths to failures in place of the channel"
            )


def check_independent(channel: Channel, user: str) -> None:
    """Refuse a channel whose attempts do not fade, or not independently, as ``user`` assumes."""
    check_channel(channel)
    faults = {
        f"correlation = {channel.correlation:g}": channel.correlation,
        f"snr_error_db = {channel.snr_error_db:g}": channel.snr_error_db,
        f"multipath = {channel.multipath}": channel.multipath != "flat",
        f"doppler_hz = {channel.doppler_hz}": channel.doppler_hz is not None,
        "m = inf": math.isinf(channel.m),
    }
    for fault in (fault for fault, present in faults.items() if present):
        raise InputError(f"{fault} is not allowed for {user}: it assumes independent flat fading")

"""The paper's twelve claims, each judged on the data of this run.

The paper's "VR-IR" is its dynamic program, so that decides a verdict. The exact optimum is
checked beside it for comparison.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from harq.api.approximations import gaussian_failure, proposition2_failure
from harq.link.channel import Channel
from harq.report.paper.verdicts import Check, Claim, check

Data = Mapping[str, xr.Dataset]
Checks = Iterator[Check]


def judge(data: Data) -> list[Claim]:
    """The claims in order. ``data`` holds the paper's grids by name, and ``lost-space``."""
    return [Claim(statement, list(checks(data)), figures) for statement, checks, figures in CLAIMS]


def _of(values: xr.DataArray, scheme: str, **where: object) -> xr.DataArray:
    return values.sel({"scheme": scheme, **where}, drop=True)


def _from(data: xr.Dataset, size: int) -> xr.Dataset:
    return data.sel(K=size <= data.K)


def _for_both_designs(claim: Callable[[Data, str, str], Checks]) -> Callable[[Data], Checks]:
    """A claim on VR-IR is checked for each design, given its scheme and its name in a criterion."""

    def checks(data: Data) -> Checks:
        yield from claim(data, "vr-ir-dp", "the program")
        yield from (replace(c, decisive=False) for c in claim(data, "vr-ir", "the exact optimum"))

    return checks


def _type_i(data: Data) -> Checks:
    eta = data["schemes"].throughput
    change = abs(eta.sel(scheme=["fr-i", "vr-i"], K=eta.K > 1) / _of(eta, "fr-i", K=1) - 1)
    text = "The best throughput differs from that of one attempt by less than 1e-6 of it."
    yield check(text, change, below=1e-6, form=".1e")


def _ordering(data: Data) -> Checks:
    grid = _from(data["schemes"], 2)
    policies = xr.DataArray(["fr", "vr"], coords={"policy": ["fixed rate", "variable rate"]})
    i, chase, ir = (
        grid.throughput.sel(scheme=policies.str + f"-{name}").drop_vars("scheme")
        for name in ("i", "chase", "ir")
    )
    yield check("Chase gains over type I.", chase / i - 1, above=0)
    yield check("IR gains over Chase.", ir / chase - 1, above=0)
    yield check("IR stays short of the capacity.", 1 - ir / grid.capacity, above=0)


def _bound(data: Data) -> Checks:
    grid = _from(data["schemes"], 2)

    def excess(rho: np.ndarray, m: float, snr_db: float) -> np.ndarray:
        channel, sent = Channel(snr_db, m), rho[~np.isnan(rho)]
        difference = proposition2_failure(channel, sent) - gaussian_failure(channel, sent)
        difference[0] = np.nan  # the two are the same formula for one attempt
        return np.append(difference, rho[len(sent) :])

    rho = _of(grid.rho, "vr-ir-dp")
    gap = xr.apply_ufunc(
        excess,
        rho,
        rho.m,
        rho.snr_db,
        input_core_dims=[["attempt"], [], []],
        output_core_dims=[["attempt"]],
        vectorize=True,
    )
    text = "For the program's designs and k ≥ 2, f̌ less the Gaussian approximation is positive"
    yield check(f"{text}.", gap, above=0, form=".4f")
    text += " where the running sum X is at least 1."
    whole = (rho * grid.capacity).cumsum("attempt") >= 1
    yield check(text, gap.where(whole), above=0, form=".4f", decisive=False)


def _near_optimum(data: Data) -> Checks:
    eta = _from(data["snr"], 2).throughput
    loss = 1 - _of(eta, "vr-ir-dp") / _of(eta, "vr-ir")
    yield check("The program loses less than 1% against the exact optimum.", loss, below=0.01)


@_for_both_designs
def _gain(data: Data, scheme: str, who: str) -> Checks:
    by_snr, by_size = (
        _of(eta, scheme) / _of(eta, "fr-ir") - 1
        for eta in (_from(data[name], 2).throughput for name in ("snr", "attempts"))
    )
    lead = by_size.sel(K=2, drop=True) - by_size.sel(K=by_size.K > 2).max("K")
    yield check(f"The gain of {who} over fixed rate is positive.", by_snr, above=0)
    yield check("Its gain at K = 2 less its largest at any other K is positive.", lead, above=0)
    yield check("Its gain rises from the next smaller m.", by_size.diff("m"), above=0)


def _chase_equivalents(data: Data) -> Checks:
    ir, chase = data["snr"].throughput, data["snr_chase"].throughput
    for name, other, size in ("VR-Chase", "FR-IR with K = 2", 2), ("FR-Chase", "K = 1", 1):
        gap = _of(chase, name.lower(), K=4) / _of(ir, "fr-ir", K=size) - 1
        yield check(f"{name} with K = 4 is within 5% of {other}.", gap, above=-0.05, below=0.05)


@_for_both_designs
def _profile(data: Data, scheme: str, who: str) -> Checks:
    rho = _of(_from(data["attempts"], 4).rho_normalized, scheme)
    text = f"The first rate of {who} is within 25% of the capacity."
    yield check(text, 1 / rho.isel(attempt=0, drop=True) - 1, above=-0.25, below=0.25)
    step = rho.diff("attempt")
    slope = ((step > 1e-4) * 1 - (step < -1e-4)).where(step.notnull())
    turns = (abs(slope.diff("attempt")) > 0).sum("attempt")
    turns = turns.where(slope.isel(attempt=0, drop=True) <= 0, 0)
    text = "Its lengths fall from the start, and change course exactly once."
    yield check(text, turns, above=0, below=2, form="d")


def _fixed_rate_limit(data: Data) -> Checks:
    grid = data["limit"]
    excess = abs(_of(grid.rho_normalized, "fr-ir", attempt=1) * grid.K - 1)
    # A limit says nothing of small K, where the best of several peaks jumps about.
    steps = excess.sel(K=excess.K >= 8).diff("K")
    yield check("From K = 8 on, |K·ρ′ − 1| falls with each step in K.", steps, below=0, form=".3f")
    left = excess.isel(K=-1) / excess.isel(K=0, drop=True)
    text = f"From K = {int(grid.K[0])} to {int(grid.K[-1])}, less than half of it is left."
    yield check(text, left, below=0.5, form=".0%", decisive=False)


@_for_both_designs
def _outage(data: Data, scheme: str, who: str) -> Checks:
    outage = _from(data["snr"], 4).outage
    text = f"The outage of {who} over that of fixed rate is below 1."
    yield check(text, _of(outage, scheme) / _of(outage, "fr-ir"), below=1, form=".2f")


@_for_both_designs
def _delay(data: Data, scheme: str, who: str) -> Checks:
    attempts = data["snr"].mean_attempts.sel(K=[8], snr_db=[30])
    ratio = _of(attempts, "fr-ir") / _of(attempts, scheme)
    text = f"Fixed rate takes 1.8 to 2.2 times the mean attempts of {who}."
    yield check(text, ratio, above=1.8, below=2.2, form=".2f")


def _saturation(data: Data) -> Checks:
    eta = data["attempts"].throughput.sel(scheme=["fr-chase", "vr-chase"])
    one, two, last = (eta.sel(K=size, drop=True) for size in (1, 2, eta.K.max()))
    most = f"K = {int(eta.K.max())}"
    yield check(f"{most} gains less than 5% over K = 2.", last / two - 1, below=0.05)
    text = f"The second attempt brings over 90% of the gain of {most} over K = 1."
    yield check(text, (two - one) / (last - one), above=0.9, form=".0%")


def _frames(data: Data) -> Checks:
    frames = data["lost-space"].reset_coords(drop=True)
    lost, longest = frames.lost_space, frames.isel(frame_size=[-1])
    text = "A frame four times as long loses less than half the share."
    yield check(text, lost / lost.shift(frame_size=1), below=0.5, form=".2f")
    text = "The longest frame loses less than 0.5% of its space."
    yield check(text, longest.lost_space, below=0.005)
    shortfall = 1 - longest.frame_throughput / longest.throughput
    yield check("Its throughput is within 2% of the analysis.", shortfall, above=-0.02, below=0.02)


#: Each statement, its checks, and the figures that bear on it.
# fmt: off
CLAIMS: tuple[tuple[str, Callable[[Data], Checks], tuple[str, ...]], ...] = (
    ("Type I gains nothing from more attempts or from variable rate (Proposition 1).",
     _type_i, ("fig3-throughput",)),
    ("Throughput rises from type I to Chase to IR, and stays below the capacity.",
     _ordering, ("fig3-throughput",)),
    ("Proposition 2 bounds the Gaussian approximation.",
     _bound, ("dp-loss",)),
    ("The dynamic program's throughput is practically the optimum.",
     _near_optimum, ("dp-loss",)),
    ("VR-IR beats FR-IR, most clearly at K = 2 and at larger m.",
     _gain, ("fig4-residual", "fig3-throughput")),
    ("With K = 4, VR-Chase is about FR-IR with K = 2, and FR-Chase about K = 1.",
     _chase_equivalents, ("fig3-throughput",)),
    ("The first rate is near the capacity; lengths then fall and rise again.",
     _profile, ("fig5-redundancy", "fig6-profiles")),
    ("At fixed rate, the normalised redundancy tends to 1/K.",
     _fixed_rate_limit, ("fig6-profiles",)),
    ("For K ≥ 4, VR-IR has a lower outage than FR-IR.",
     _outage, ("fig7-failure",)),
    ("FR-IR needs about twice the attempts at K = 8 and 30 dB.",
     _delay, ("fig8-attempts",)),
    ("Chase saturates after the second attempt.",
     _saturation, ("fig4-residual", "fig2-chunks")),
    ("The space lost in packing frames vanishes as frames grow.",
     _frames, ("lost-space", "fig1-frames")),
)
# fmt: on

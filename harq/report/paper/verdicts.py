"""How a claim is judged: by checks, each a criterion applied to many cases."""

from dataclasses import dataclass

import numpy as np
import xarray as xr


@dataclass(frozen=True)
class Check:
    """A criterion, how many cases meet it, and the extremes of what was measured.

    ``setting`` names the axes that have one value in all cases, and an extreme names the others.
    A check that is not ``decisive`` is shown for comparison, and does not enter the verdict.
    """

    criterion: str
    setting: str
    passed: int
    cases: int
    lowest: str
    highest: str
    decisive: bool


@dataclass(frozen=True)
class Claim:
    """One claim of the paper. It stands beside the first of the ``figures`` that bear on it."""

    statement: str
    checks: list[Check]
    figures: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """ "holds" if every case passes, "fails" if none does, and else "holds in part"."""
        decisive = [check for check in self.checks if check.decisive]
        if all(check.passed == check.cases for check in decisive):
            return "holds"
        return "holds in part" if any(check.passed for check in decisive) else "fails"


def check(
    criterion: str,
    values: xr.DataArray,
    *,
    above: float = -np.inf,
    below: float = np.inf,
    form: str = ".2%",
    decisive: bool = True,
) -> Check:
    """Count the ``values`` strictly between the limits; NaN marks a case that does not exist."""
    cases = int(values.count())
    if not cases:
        raise ValueError(f"the paper's grids hold no case for the criterion {criterion!r}")

    axes = [str(name) for name in values.dims if name in values.coords]
    varied = [name for name in axes if values.sizes[name] > 1]

    def shown(flat_index: np.intp) -> str:
        case = values[np.unravel_index(flat_index, values.shape)]
        where = f" ({_place(case, varied)})" if varied else ""
        return f"{case.item():{form}}".replace("-", "−") + where

    setting = _place(values, [name for name in axes if name not in varied])
    passed = int(((values > above) & (values < below)).sum())
    extremes = shown(np.nanargmin(values.values)), shown(np.nanargmax(values.values))
    return Check(criterion, setting, passed, cases, *extremes, decisive)


def _place(values: xr.DataArray, axes: list[str]) -> str:
    return ", ".join(_parameter(name, values[name].item()) for name in axes)


def _parameter(name: str, value: object) -> str:
    if isinstance(value, str):
        return value
    return f"{value:g}\xa0dB" if name == "snr_db" else f"{name.replace('_', ' ')}\xa0=\xa0{value:g}"

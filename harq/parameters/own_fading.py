"""The value of the parameter ``fading``: a law of scipy.stats, samples in dB, or a log."""

import ast
import copy
import hashlib
import math
import os
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harq.parameters.doubts import doubt
from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import spelling

if TYPE_CHECKING:
    from harq.numerics.arrays import Floats

#: A law that SciPy does not name is known by its quantiles at this many places.
QUANTILES = 999
#: SciPy computes the distribution function of these laws one value at a time.
SLOW_CDF = ("geninvgauss",)
#: A density whose integral is within this of 1 has a rounded constant, and is rescaled.
ROUNDED_CONSTANT = 0.01
#: SciPy's laws of an amplitude, and the parameters that give the fading of the same name.
AMPLITUDES = {
    "rayleigh": "Rayleigh fading is m = 1 with rice_k = 0, the default",
    "rice": "rice(b) is m = 1 with rice_k = b²/2",
    "nakagami": "nakagami(nu) is m = nu with rice_k = 0",
}


@dataclass(frozen=True)
class OwnFading:
    """A law of the SNR up to its scale, which the mean SNR sets.

    Attributes
    ----------
    text, digest
        What it is called, and a hash of its content alone.
    law, samples
        One of the two: a law of the linear SNR with ``cdf`` and ``mean``, or samples in dB
        without their gaps.
    file, gaps
        The log that the samples come from, and the gaps among them.
    """

    text: str
    digest: str = field(repr=False)
    law: Any = field(default=None, compare=False, repr=False)
    samples: "Floats | None" = field(default=None, compare=False, repr=False)
    file: Path | None = field(default=None, compare=False, repr=False)
    gaps: int = field(default=0, compare=False, repr=False)

    def __str__(self) -> str:
        return self.text


def own_fading(name: str, value: Any) -> OwnFading:
    """The law that ``value`` is or names. Text is parsed, and never evaluated."""
    if isinstance(value, OwnFading):
        return value
    if isinstance(value, str) and (call := re.fullmatch(_CALL, value.strip())):
        return _of_law(name, _parsed(name, *call.groups()))
    if hasattr(value, "cdf"):
        return _of_law(name, value)
    return _of_samples(name, value)


_CALL = r"(?:(?:scipy\.)?stats\.)?(\w+)\s*(\([^:]*\))?"


def _parsed(name: str, family: str, arguments: str | None) -> Any:
    from scipy import stats

    typed = f"{name} = {family + (arguments or '')!r}"
    laws = {key: law for key, law in vars(stats).items() if isinstance(law, stats.rv_continuous)}
    if family.lower() not in laws:
        raise InputError(
            f"{typed} is not known{suggestion(family, laws)}: it must be a continuous law of "
            "scipy.stats, as in lognorm(s=0.9), or a log, as in drive.csv:sinr_db"
        )
    law = laws[family.lower()]
    try:
        call = ast.parse(f"law{arguments or '()'}", mode="eval").body
        if not (isinstance(call, ast.Call) and isinstance(call.func, ast.Name)):
            raise SyntaxError
        keywords = {str(word.arg): float(ast.literal_eval(word.value)) for word in call.keywords}
        return law(*(float(ast.literal_eval(value)) for value in call.args), **keywords)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError, MemoryError):
        example = ", ".join(f"{shape}=..." for shape in _arguments(law)[:-2])
        raise InputError(
            f"{typed} is not allowed: write {law.name}({example}), with plain numbers"
        ) from None


def _arguments(family: Any) -> list[str]:
    return [*re.findall(r"\w+", family.shapes or ""), "loc", "scale"]


def _of_law(name: str, law: Any) -> OwnFading:
    """A frozen ``rv_continuous``, or a random variable of SciPy's newer interface."""
    import numpy as np
    from scipy import stats

    if isinstance(law, stats.rv_continuous) and not law.shapes:
        law = law()
    family = getattr(law, "dist", None)
    if isinstance(family, stats.rv_continuous):
        given = dict(zip(_arguments(family), law.args, strict=False)) | law.kwds
        _check_single(name, *given.values())
        keys = [key for key in _arguments(family) if key in given]
        text = f"{family.name}({', '.join(f'{k}={spelling(float(given[k]))}' for k in keys)})"
        built_in = type(family) is type(getattr(stats, family.name, None))
        text = text if built_in else type(family).__name__
        # The documented way to give a subclass a distribution function is to override _cdf.
        integrated = type(family)._cdf is stats.rv_continuous._cdf or family.name in SLOW_CDF
    elif _is_newer_law(law):
        _check_single(name, *law.support())
        one_line = re.sub(r",?\n\s*(?=[])])|\n\s*", "", str(law)).replace(",", ", ")
        text, built_in, integrated = textwrap.shorten(one_line, 100), False, True
    else:
        shown = getattr(family or law, "name", None) or getattr(law, "__name__", law)
        raise InputError(
            f"{name} = {shown} is not allowed: a law must be a continuous one of scipy.stats, "
            "with its parameters, such as scipy.stats.lognorm(s=0.9)"
        )
    with np.errstate(all="ignore"):
        _check_support(f"{name} = {text}", law)
        usable = _integrated(f"{name} = {text}", law) if integrated else law
        if not math.isfinite(usable.mean()):
            raise InputError(f"{name} = {text} is not allowed: it has no mean for snr_db to set")
        _doubt_amplitude(f"{name} = {text}", law)
        if built_in:
            return OwnFading(text, _digest(text.encode()), usable)
        content = usable if integrated else law.ppf(np.linspace(0, 1, QUANTILES + 2)[1:-1])
    digest = _digest(content.tobytes())
    return OwnFading(f"{text} {digest[:8]}", digest, usable)


def _is_newer_law(law: Any) -> bool:
    """SciPy does not export the base class of its newer laws, so it is known by its name."""
    return any(base.__name__ in ("ContinuousDistribution", "Mixture") for base in type(law).__mro__)


def _check_single(name: str, *values: Any) -> None:
    import numpy as np

    if any(map(np.ndim, values)):
        raise InputError(f"{name} is not allowed: each parameter of its law must be one number")


def _check_support(subject: str, law: Any) -> None:
    lowest = law.support()[0]
    if math.isnan(lowest):
        raise InputError(f"{subject} is not allowed: its parameters are out of their range")
    if lowest < 0:
        raise InputError(
            f"{subject} is not allowed: it takes negative values, and must be a law of the linear "
            "SNR. For a Gaussian of σ dB, use lognorm(s=0.2303·σ) or snr_error_db. A class of your "
            "own must have a support from 0, as in MyLaw(a=0)"
        )


def _integrated(subject: str, law: Any) -> Any:
    """The law from its density, which SciPy would integrate anew for every value."""
    import numpy as np

    from harq.numerics.density import COMPLETE, IntegratedDensity

    try:
        table = IntegratedDensity(law.pdf, law.support())
    except (TypeError, ValueError):
        if _is_newer_law(law):
            raise
        law = copy.deepcopy(law)  # its density is written for one number at a time
        law.dist._pdf = np.vectorize(partial(_without_overflow, law.dist._pdf), otypes=[float])
        table = IntegratedDensity(law.pdf, law.support())
    fault = f"its density integrates to {table.total:.7g}, not to 1"
    if abs(table.total - 1) > ROUNDED_CONSTANT:
        raise InputError(
            f"{subject} is not allowed: {fault}. Check its constant factor and its support, and "
            "that it neither overflows nor has a peak narrower than 0.0001 dB"
        )
    if abs(table.total - 1) > COMPLETE:
        doubt(f"{subject} has been divided by a constant, since {fault}")
    return table


def _without_overflow(density: Callable[..., float], *values: float) -> float:
    try:
        return density(*values)
    except ArithmeticError:  # in a far tail; the total shows if that mattered
        return 0.0


def _doubt_amplitude(subject: str, law: Any) -> None:
    """Warn of a law of the amplitude that has not been squared."""
    for part in getattr(law, "components", [law]):
        written = part.dist.name if hasattr(part, "dist") else str(part).lower()
        if family := re.fullmatch(rf"(?:[\d.e+-]+\*)?({'|'.join(AMPLITUDES)})(\(.*\))?", written):
            doubt(
                f"{subject} is taken as the law of the SNR, but SciPy's {family[1]} describes an "
                "amplitude, whose square is the SNR. It fades far less than that channel does. "
                f"Leave out fading and use m and rice_k: {AMPLITUDES[family[1]]}"
                + ". In a mixture, square the component"
                * (part is not law)
            )


def _of_samples(name: str, value: Any) -> OwnFading:
    import numpy as np

    from harq.parameters.logs import read_samples

    log = read_samples(name, value, as_law=True)
    samples = np.sort(log.samples[~np.isnan(log.samples)]) + 0.0
    if len(samples) < 2 or samples[0] == samples[-1]:
        raise InputError(
            f"{name} has {len(samples):,} samples beside {log.gaps:,} gaps, and needs at least two "
            "different ones"
        )
    samples.flags.writeable = False
    digest = _digest(samples.astype("<f8").tobytes())
    text = os.fspath(value).strip() if log.file else f"{len(samples)} samples {digest[:8]}"
    return OwnFading(text, digest, samples=samples, file=log.file, gaps=log.gaps)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]

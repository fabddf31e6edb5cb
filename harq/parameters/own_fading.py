"""The value of the parameter ``fading``: a law of scipy.stats, samples in dB, or a log."""

import ast
import hashlib
import math
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harq.parameters.errors import InputError, suggestion
from harq.parameters.notation import spelling

if TYPE_CHECKING:
    from harq.numerics.arrays import Floats

#: Chosen: a law that has no text of its own is known by its quantiles at this many places.
QUANTILES = 999


@dataclass(frozen=True)
class OwnFading:
    """A law of the SNR up to its scale, which the mean SNR sets.

    Attributes
    ----------
    text, digest
        What it is called, and a hash of its content alone.
    law, samples
        One of the two: a frozen law of the linear SNR, or samples in dB without their gaps.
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
    import numpy as np
    from scipy import stats

    if isinstance(law, stats.rv_continuous) and not law.shapes:
        law = law()
    if not isinstance(family := getattr(law, "dist", None), stats.rv_continuous):
        raise InputError(
            f"{name} = {law!r} is not allowed: a law must be a continuous one of scipy.stats, "
            "with its parameters, such as scipy.stats.lognorm(s=0.9)"
        )
    given = dict(zip(_arguments(family), law.args, strict=False)) | law.kwds
    if any(np.ndim(value) for value in given.values()):
        raise InputError(f"{name} is not allowed: each parameter of its law must be one number")
    words = [f"{key}={spelling(float(given[key]))}" for key in _arguments(family) if key in given]
    text = f"{family.name}({', '.join(words)})"
    with np.errstate(all="ignore"):
        lowest, mean = law.support()[0], law.mean()
    if math.isnan(lowest):
        raise InputError(f"{name} = {text} is not allowed: its parameters are out of their range")
    if lowest < 0:
        raise InputError(
            f"{name} = {text} is not allowed: it takes negative values, and must be a law of the "
            "linear SNR. For a Gaussian of σ dB, use lognorm(s=0.2303·σ) or snr_error_db"
        )
    if not math.isfinite(mean):
        raise InputError(f"{name} = {text} is not allowed: it has no mean for snr_db to set")
    if type(family) is type(getattr(stats, family.name, None)):
        return OwnFading(text, _digest(text.encode()), law)
    digest = _digest(law.ppf(np.linspace(0, 1, QUANTILES + 2)[1:-1]).tobytes())
    return OwnFading(f"{type(family).__name__} {digest[:8]}", digest, law)


def _of_samples(name: str, value: Any) -> OwnFading:
    import numpy as np

    from harq.parameters.logs import read_samples

    log = read_samples(name, value)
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

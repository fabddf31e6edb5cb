"""A model from your own receiver: its curve of block errors against the SNR, in Rayleigh fading.

The curve is measured without fading, for one attempt of ``curve_rho`` symbols per bit. Attempts
are combined by accumulated mutual information: a packet fails as often as that one attempt would
with the same Σ ρ_l·C(γ_l). The manual says how far this rule is off. Below the curve every block
fails, and above it the last value holds, so end it with a 0 unless it has a floor.

The attempts are independent, so the law of the sum is a convolution. Unlike a mean over sampled
fading, that stays accurate for rare failures: to 1% down to 1e-8.
"""

import csv
import json
import re
import unicodedata
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

import harq

Floats = NDArray[np.float64]
#: The cells of the information up to the curve's end, and as many of the SNR.
CELLS = 8192
#: What the headings of the SNR and of the block errors may contain, in any letter case.
SNR, BLER = r"si?nr|es.?n[0o]", r"bler|block.?error|(?<![a-z])[fp]er(?![a-z])"
COMMENT = r"^ *(#(?!n/a|[a-z/0]+[!?])|%|//|```)+"


def failure(
    rho: Floats, snr_db: float, curve: str, curve_rho: float, modulation: str, antennas: int = 1
) -> Floats:
    """f_1 … f_K. ``curve`` is a table of text with the columns snr_db (Es/N0) and bler."""
    needed, errors = _curve(Path(curve).expanduser().read_bytes(), modulation)
    bits, shares = _fading(snr_db, modulation, antennas)
    width, floor, size = curve_rho * needed[-1] / CELLS, errors[-1], CELLS + len(rho)
    nodes, gathered, failures = np.arange(size) * width, np.ones(1), []
    for length in rho:
        # Each outcome is split between the two nodes beside it, so that its mean is kept. The nodes
        # are moved to have one at the most information, which QAM symbols often carry.
        shift = -length * bits[-1] % width
        part, whole = np.modf(np.minimum((length * bits + shift) / width, size))
        attempt = np.bincount(whole.astype(int), shares * (1 - part), size)[:size]
        attempt += np.bincount(whole.astype(int) + 1, shares * part, size)[:size]
        nodes, gathered = nodes - shift, signal.fftconvolve(gathered, attempt)[:size].clip(0)
        above_floor = np.interp(nodes, curve_rho * needed, errors, left=1) - floor
        failures.append(floor + gathered @ above_floor)
    return np.minimum.accumulate(failures).clip(0, 1)


@lru_cache(maxsize=8)
def _fading(snr_db: float, modulation: str, antennas: int) -> tuple[Floats, Floats]:
    """The bits of a symbol in each cell of the SNR, and that cell's probability."""
    law = stats.gamma(antennas, scale=10 ** (snr_db / 10))
    edges = np.geomspace(law.ppf(1e-12), law.isf(1e-12), CELLS + 1)
    bits = harq.Channel(0, modulation=modulation).information(np.sqrt(edges[1:] * edges[:-1]))
    return bits, np.diff(law.cdf(edges))


@lru_cache(maxsize=8)
def _curve(content: bytes, modulation: str) -> tuple[Floats, Floats]:
    """The bits of a symbol at each SNR of the curve, and its block errors, which may not rise."""
    table = _table(content.decode(json.detect_encoding(content), "replace"))
    snr_db, errors = table[np.lexsort([-table[:, 1], table[:, 0]])].T
    if not (errors.min() >= 0 and errors.max() <= 1 and errors[0] > errors[-1]):
        raise ValueError("the curve's block errors must be from 0 to 1, and fall as the SNR rises")
    bits = harq.Channel(0, modulation=modulation).information(10 ** (snr_db / 10))
    return bits, np.minimum.accumulate(errors)


def _table(text: str) -> Floats:
    """Rows of the SNR and the block errors, whatever separates, orders or heads them."""
    lines = unicodedata.normalize("NFKC", text).lower().replace("−", "-").splitlines()
    rows = [*map(_cells, lines)]
    numbers = [np.isfinite([*map(_number, row)]).sum() for row in rows]
    data = [n for n, line in enumerate(lines) if numbers[n] and not re.match(COMMENT, line)]
    # A title may have numbers too, but more words.
    first = next((n for n in data if numbers[n] >= max(2, len(rows[n]) / 2)), None)
    if first is None:
        raise ValueError("the curve has no rows with an SNR and its block errors")
    size = len(rows[first])
    named = (n for n in range(first) if re.search(f"{SNR}|{BLER}", lines[n]))
    top = max((n for n in named if len(rows[n]) == size), default=first)
    places = [[k for k, x in enumerate(rows[top]) if re.search(name, x)] for name in (SNR, BLER)]
    if top == first and size == 2 and not re.search(r"eb.?n[0o]", text.lower()):
        places = [[0], [1]]
    if [*map(len, places)] != [1, 1]:
        raise ValueError("the curve needs one column snr_db, which is Es/N0, and one column bler")
    points = []
    for n in (n for n in data if n >= top):
        points.append([_number(rows[n][k]) if k < len(rows[n]) else np.nan for (k,) in places])
        if len(rows[n]) > size or not np.isfinite(points[-1]).all():
            raise ValueError(f"line {n + 1} of the curve is no SNR with its block errors")
    table = np.array(points)
    is_share = 0 <= table[:, 1].min() <= table[:, 1].max() <= 1
    if top == first:  # without headings, the block errors are the column that can be
        return table if is_share else table[:, ::-1]
    return table / [1, 100 if "%" in rows[top][places[1][0]] and not is_share else 1]


def _cells(line: str) -> list[str]:
    """A unit in brackets stays with its heading. Beside another separator, a comma is decimal."""
    line = (
        re.sub(r" ?[(\[](\S*?)[)\]]", r"_\1", re.sub(COMMENT, "", line)).strip(" ").rstrip(",;\t")
    )
    commas = "," in line and not re.fullmatch(r"\S*\d( +[-+.,\de]+)+", line)
    separator = next((x for x in ";\t|" if x in line), "," if commas else " ")
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", ".").rstrip("%db ")) / (100 if cell.endswith("%") else 1)
    except ValueError:
        return np.nan

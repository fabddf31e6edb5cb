"""Elementary functions of float vectors, by Taylor series on a reduced range, good to about 1e-5.

They use only IEEE arithmetic, so every processor gives the same bits.
"""

import math
from typing import Any

from harq.nr.kernels import inlined
from harq.nr.lanes import exponent, least, most, power_of_two, rounded

LN2, ROOT2 = math.log(2), math.sqrt(2)


@inlined
def clipped(x: Any, limit: Any) -> Any:
    """x, held within ±limit. It takes bytes too."""
    return most(least(x, limit), -limit)


@inlined
def exp(x: Any) -> Any:
    """e^x = 2^n·e^r with |r| ≤ ln(2)/2, for |x| < 87."""
    n = rounded(x * (1 / LN2))
    r = x - n * LN2
    return power_of_two(n) * (
        1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120)))))
    )


@inlined
def log(x: Any) -> Any:
    """ln x = n·ln 2 + 2·atanh s with s = (x − 2^n)/(x + 2^n), for x from 1e-37 to 1e37."""
    n = exponent(x * ROOT2)
    s = (x - power_of_two(n)) / (x + power_of_two(n))
    square = s * s
    return n * LN2 + s * (2 + square * (2 / 3 + square * (2 / 5)))


@inlined
def cos_sin(x: Any) -> Any:
    """cos x and sin x, from those of x/2, for |x| ≤ π."""
    half = x * 0.5
    q = half * half
    cos = 1 - q * (1 / 2 - q * (1 / 24 - q * (1 / 720 - q * (1 / 40320 - q * (1 / 3628800)))))
    sin = half * (1 - q * (1 / 6 - q * (1 / 120 - q * (1 / 5040 - q * (1 / 362880)))))
    return cos * cos - sin * sin, 2 * cos * sin

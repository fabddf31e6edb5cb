"""Roughly, and rather more than less, the time that a point takes on one core."""

import math

from harq.parameters.schemes import SCHEMES
from harq.study.grid import Point

#: A job asks for this multiple of its estimate, plus the minutes that it takes to start.
MARGIN, START_MINUTES = 2, 3
#: The time limit of many a site's default partition.
HOUR = 60
#: Measured (make bench), and rounded up: (a, p) where a search takes a·K^p seconds.
SEARCH_SECONDS = {
    "fixed_rate": (0.01, 1),
    "variable_type_i": (0.02, 1),
    "dynamic_program": (0.005, 1),
    "by_opening": (0.004, 2),
    "by_ordering": (0.004, 3),
    "adaptive": (0.4, 1),
}
#: Likewise: writing a point, and the slowest search on an ideal code.
FILE_SECONDS, MOST_SECONDS = 0.03, 1500
#: Likewise: the factors for QAM, for a limit, for correlation, and for that with a line of sight.
QAM, LIMITED, CORRELATED, WITH_SIGHT = 6, 2, 8, 25
#: Likewise: the factors for an error of the SNR, and for a user's law.
SNR_ERROR, OWN_LAW = 20, 50
#: Likewise: (a, p) for a user's model that takes 0.1 ms a call.
MODEL_SECONDS = (0.1, 2)
#: Likewise: on the real code at 1000 bits, a search, an evaluation and a simulation at K = 4.
CODED_SECONDS, CODED_PLAY_SECONDS, CODED_SIMULATION_SECONDS = 30, 20, 15
#: Likewise: the factor for min-sum, and what a point there takes whatever its size.
MIN_SUM, LEAST_CODED_SECONDS = 0.3, 10
#: Likewise: a search there takes up to (LOOSE_CAP/cap)^CAP_POWER times as long under a tighter cap.
LOOSE_CAP, CAP_POWER = 1e-2, 0.25
#: Likewise: with hardly any fading, a cap takes EVENTS/cap packets, at these seconds a bit.
STEADY_M, EVENTS, BIT_SECONDS = 10, 10, 1.2e-7
#: Likewise: the packets of a rule under a loose cap. A tighter one takes more in proportion.
RULE_PACKETS = 60_000
#: Likewise: a simulation at K = 4 with an ideal code.
SIMULATION_SECONDS = 0.3
#: TS 38.212: the most bits in a code block, and TS 38.214: the most that an MCS puts in a symbol.
BLOCK_BITS, MOST_EFFICIENCY = 8448, 9.3


def seconds(point: Point) -> float:
    """The time to compute a point."""
    if point.code != "ideal":
        return _coded_seconds(point)
    scheme = SCHEMES[point.scheme]
    # Playing lengths costs less than the cheapest search.
    search = "fixed_rate" if point.design and not scheme.adaptive else scheme.search
    factor, power = MODEL_SECONDS if point.model else SEARCH_SECONDS[search]
    factor *= QAM if point.modulation != "gaussian" and not scheme.adaptive else 1
    limited = min(point.max_outage, point.max_late) < 1 or point.max_mean_attempts < point.K
    factor *= LIMITED if limited else 1
    factor *= SNR_ERROR if point.snr_error_db else 1
    factor *= OWN_LAW if point.fading != "none" else 1
    if 0 < point.correlation < 1:
        factor *= CORRELATED * (WITH_SIGHT if point.rice_k else 1)
    return min(FILE_SECONDS + factor * point.K**power, MOST_SECONDS)


def _coded_seconds(point: Point) -> float:
    bits, speed = _bits(point), _speed(point)
    size = speed * math.sqrt(bits / 1000)
    if point.cqi_period_ms < math.inf:
        cap = 1 if point.design else min(point.max_outage, point.max_late)
        packets = RULE_PACKETS * max(LOOSE_CAP / cap, 1)
        return (
            LEAST_CODED_SECONDS * (1 if point.design else 3) + packets * bits * BIT_SECONDS * speed
        )
    if point.design:
        return LEAST_CODED_SECONDS + CODED_PLAY_SECONDS * size
    cap = min(point.max_outage, point.max_first_failure, point.max_late, LOOSE_CAP)
    search = LEAST_CODED_SECONDS * _attempts(point) + CODED_SECONDS * size
    steady = EVENTS / cap * bits * BIT_SECONDS * speed if point.m > STEADY_M else 0
    return search * (LOOSE_CAP / cap) ** CAP_POWER + steady


def simulation_seconds(point: Point) -> float:
    """The time to verify a point. One with several code blocks gets fewer packets."""
    if point.code == "ideal":
        return SIMULATION_SECONDS * _attempts(point)
    size = _speed(point) * min(_bits(point), BLOCK_BITS) / 1000
    return CODED_SIMULATION_SECONDS * size * _attempts(point) ** 0.5


def _bits(point: Point) -> float:
    """About the bits of a packet on the real code. Under 1000, a packet is hardly any quicker."""
    plan = (point.design and point.design.plan) or {}
    sized = point.source or point
    prbs = plan["prbs"][0] if "prbs" in plan else sized.first_prbs
    efficiency = min(math.log2(1 + sized.antennas * 10 ** (sized.snr_db / 10)), MOST_EFFICIENCY)
    carried = prbs * point.layers * point.prb_symbols * (MOST_EFFICIENCY if plan else efficiency)
    return max(min(point.packet_bits, 8 * sized.payload_bytes, carried), 1000)


def _speed(point: Point) -> float:
    return MIN_SUM if point.decoder == "min-sum" else 1


def _attempts(point: Point) -> float:
    return max(point.K / 4, 1)


def minutes_to_ask(estimate: float, attempt: int = 1) -> int:
    """The time limit for work of this many seconds.

    Each retry doubles it, but tries an hour before it asks for more.
    """
    minutes = math.ceil(MARGIN * estimate / 60) + START_MINUTES
    for _ in range(1, attempt):
        minutes = min(2 * minutes, HOUR) if minutes < HOUR else 2 * minutes
    return minutes

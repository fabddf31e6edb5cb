"""Check the figures and the designs of grants: ``make scan-code``."""

import itertools

import numpy as np

import harq
from harq.link.grant import Grant, allocations, first_attempts
from harq.link.multipath import PROFILES
from tests import reference
from tests.coded.links import QUICK, arguments, played_again
from tests.scans.coded import MOST_REGRET, covered, main, regret, timed

TWO = {"antennas": 2, "multipath": "tdlc300", "mcs_table": 1}
#: TS 38.104, table 8.2.1.2-3: MCS, profile and correlation; and the SNR in dB at which an
#: independent simulation has 70% of the peak throughput, good to about 0.2 dB.
CONFORMANCE = [(2, "tdlb100", 0, -6.2), (16, "tdlc300", 0, 7.1), (20, "tdla30", 0.94, 10.2)]
#: Requests, and the best throughputs that ours or an independent search has confirmed, good to
#: 0.5%: with at most 10% first failures and equal sizes, with any equal sizes, and with variable
#: sizes.
WIDE = {"multipath": "tdla30", "snr_db": 15, "snr_error_db": 1, "mcs_table": 2, "first_prbs": 51}
KNOWN = [
    ({"snr_db": 12, "payload_bytes": 900, "K": 3, "max_outage": 1e-2}, 2.81, 2.88, 3.48),
    (
        {"snr_db": 2, "snr_error_db": 2, "payload_bytes": 200, "K": 3, "max_outage": 2e-2},
        *(0.710, 0.913, 0.966),
    ),
    (WIDE | {"K": 4, "max_outage": 1e-2}, 3.38, 3.50, 4.24),
]
#: Requests that allow few enough grants to play them all.
SMALL = [
    {"snr_db": 4, "payload_bytes": 32, "K": 2, "max_prbs": 5, "max_outage": 1e-4},
    {"snr_db": 9, "first_prbs": 3, "K": 3, "max_prbs": 4, "max_outage": 1e-2, "correlation": 0.8},
    {"snr_db": 14, "payload_bytes": 100, "K": 2, "max_prbs": 6, "max_outage": 1e-3}
    | {"multipath": "tdlb100", "antennas": 1, "control_symbols": 30},
]


def rows():
    """The references' grants, evaluated far more precisely than they know them."""
    worst = 0
    for row in reference.rows_of("grants") + reference.rows_of("carriers"):
        plan = row.get("plan") or {"mcs": row["mcs"], "prbs": row["prbs"]}
        design = harq.evaluate("ir", **arguments(row["link"]), **plan, packets=8 * row["packets"])
        f = np.array(row["failure"])
        theirs = np.append(np.sqrt(f * (1 - f) / row["packets"]), row["throughput_std"])
        ours = np.append(design.failure_error, design.throughput_error) / 2
        apart = np.append(design.failure - f, design.throughput - row["throughput"])
        apart /= np.hypot(ours, theirs)
        print(f"{design.plan}: f_k and the throughput are {apart.round(1)} deviations off")
        worst = max(worst, *abs(apart))
    return worst < 3.5


def conformance():
    """The SNR of 70% of the peak throughput, from 0.3 dB on either side of the reference's."""
    good = True
    for mcs, profile, correlation, listed in CONFORMANCE:
        flat = TWO | {"multipath": profile, "correlation": correlation, "subcarrier_spacing": 15}
        shares, snrs = [], [listed - 0.3, listed + 0.3]
        for snr_db in snrs:
            options = arguments(flat | {"snr_db": snr_db, "mcs": mcs, "prbs": [106] * 4})
            design = harq.evaluate("ir", **options, packets=2000)
            shares.append((1 - design.outage) / design.mean_attempts)
        found = np.polyval(np.polyfit(shares, snrs, 1), 0.7)
        print(f"MCS {mcs} on {profile}: {found:.2f} dB against {listed}", flush=True)
        good &= shares[0] < 0.7 < shares[1]
    return good


def coverage():
    """:func:`covered` for 32 bytes with an outage near 1e-5, and for two layers near 1e-4."""
    grant = {"snr_db": 3, "mcs_table": 3, "mcs": 12, "prbs": [2, 1, 3], "payload_bytes": 32}
    layers = {"snr_db": 21, "layers": 2, "multipath": "tdla30", "doppler_hz": 60, "mcs": 22}
    return covered("ir", TWO | grant) & covered("ir", TWO | layers | {"prbs": [1, 1, 1]})


def known():
    """The designs beside the known ones."""
    good = True
    for flat, *listed in KNOWN:
        requests = [("fr-ir", flat | {"max_first_failure": 0.1}), ("fr-ir", flat), ("vr-ir", flat)]
        for (scheme, asked), throughput in zip(requests, listed, strict=True):
            design, seconds = timed(scheme, TWO | asked)
            good &= design.throughput > 0.98 * throughput
            print(
                f"{scheme}: MCS {design.mcs}, {design.prbs} PRBs, {design.throughput:.3f} against "
                f"{throughput}, {seconds:.0f} s",
                flush=True,
            )
    return good


def request(n):
    """A random request, mostly for the quicker decoder."""
    rng = np.random.default_rng(n)
    sizes = [{"payload_bytes": size} for size in (32, 32, 100, 300, 1500)]
    sizes += [{"first_prbs": size} for size in (4, 20)]
    choices = {
        "multipath": [*PROFILES, "flat"],
        "snr_db": [4, 8, 12, 18],
        "mcs_table": [1, 2, 3, 4],
        "K": [3, 4, 4, 6, 8],
        "antennas": [1, 2, 2, 4],
        "subcarrier_spacing": [15, 30, 120],
        "snr_error_db": [0, 1, 3],
        "correlation": [0, 0, 0.7],
        "missed_ack": [0, 0, 0.02],
        "prb_symbols": [144, 132, 36],
    }
    flat = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    flat |= sizes[n % len(sizes)] | {"max_outage": [1e-2, 1e-3, 1e-4, 1e-5][n % 4]}
    return ["vr-ir", "vr-ir", "fr-ir"][n % 3], flat | (QUICK if n % 5 else {})


def caps(numbers=range(20)):
    """Designs for random links, each played again with another seed."""
    broken = 0
    for n in numbers:
        scheme, flat = request(n)
        (design, seconds), cap = timed(scheme, flat), flat["max_outage"]
        again = played_again(design, packets=design.packets, seed=77)
        broken += again.outage_interval[0] > cap
        print(
            f"{n}: {scheme} on {flat['multipath']}, MCS {design.mcs}, {design.prbs} PRBs, TBS "
            f"{design.tbs}, cap {cap:g}, {seconds:.0f} s; outage/cap {design.outage / cap:.2f}, "
            f"again {again.outage / cap:.2f}",
            flush=True,
        )
    print(f"{broken} of {len(numbers)} caps are broken")
    return not broken


def carrier_request(n):
    """A random request with Doppler, layers, a limited buffer and groups of PRBs together."""
    rng = np.random.default_rng([1, n])
    choices = {
        "multipath": [*PROFILES, "flat"],
        "mcs_table": [1, 2, 2, 4],
        "K": [3, 4, 4],
        "antennas": [2, 4],
        "doppler_hz": [10, 30, 100, 300],
        "round_trip_ms": [2, 4, 8],
        "max_prbs": [11, 24, 32],
        "rbg_size": [1, 2, 4],
        "snr_error_db": [0, 0, 1],
        "control_symbols": [0, 0, 50],
    }
    flat = {name: values[rng.integers(len(values))] for name, values in choices.items()}
    layers = int(rng.integers(1, flat["antennas"] + 1))
    flat |= {"layers": layers, "lbrm_layers": int(rng.integers(max(layers - 1, 1), layers + 1))}
    flat |= {"snr_db": 8 + 3 * layers + int(rng.integers(9))}
    sizes = [{"first_prbs": flat["max_prbs"]}, {"payload_bytes": 300}, {"first_prbs": 4}]
    flat |= sizes[n % 3] | {"max_outage": [1e-2, 1e-3, 1e-2, 1e-4, 1e-5][n % 5]}
    return ["vr-ir", "vr-ir", "vr-ir", "fr-ir"][n % 4], flat | ({} if n in (1, 5, 17) else QUICK)


def neighbours(design, flat):
    """The grants with an MCS up to two away, and with one attempt a size longer or shorter."""
    values = vars(design.code) | design.written | {"first_prbs": None, "payload_bytes": None} | flat
    sizes, ours = allocations(flat["rbg_size"], flat["max_prbs"]), np.trim_zeros(design.prbs)
    later = [ours[1:]]
    for k, step in itertools.product(range(1, len(ours)), (-1, 1)):
        index = np.clip(sizes.index(ours[k]) + step, 0, len(sizes) - 1)
        later.append((*ours[1:k], sizes[index], *ours[k + 1 :]))
    for first in (x for x in first_attempts(values) if abs(x.mcs - design.mcs) <= 2):
        equal = [first.prbs * (flat["K"] - 1)]
        for rest in dict.fromkeys(equal if design.scheme == "fr-ir" else later):
            yield {name: values[name] for name in ("payload_bytes", "max_prbs")} | {
                "mcs": first.mcs,
                "prbs": (*first.prbs, *rest),
            }


def carriers(numbers=range(20)):
    """Designs for random carriers, each played again and beside its neighbours."""
    broken, worst = 0, 0
    for n in numbers:
        scheme, flat = carrier_request(n)
        (design, seconds), cap = timed(scheme, flat), flat["max_outage"]
        again = played_again(design, packets=design.packets // 2, seed=77)
        broken += again.outage_interval[0] > cap
        gain, rival = regret(design, again, list(neighbours(design, flat)), cap)
        worst = max(worst, gain)
        print(
            f"{n}: {scheme}, {flat['layers']} layers on {flat['multipath']}, {design.plan}, cap "
            f"{cap:g}, {seconds:.0f} s; outage/cap {design.outage / cap:.2f}, again "
            f"{again.outage / cap:.2f}; regret {gain:.1%} {rival or ''}",
            flush=True,
        )
    print(f"{broken} of {len(numbers)} caps are broken, and the worst regret is {worst:.1%}")
    return not broken and worst <= MOST_REGRET


def every_grant():
    """The design beside every grant whose throughput without any failure would be higher."""
    worst = 0
    for small in SMALL:
        flat = TWO | QUICK | small
        design, payload = timed("vr-ir", flat)[0], flat.get("payload_bytes")
        again, sizes = played_again(design, packets=20_000, seed=77), range(1, flat["max_prbs"] + 1)
        firsts = [flat["first_prbs"]] if "first_prbs" in flat else sizes
        later = [x for size in range(flat["K"]) for x in itertools.product(sizes, repeat=size)]
        grants = [
            Grant(mcs, (first, *rest), payload_bytes=payload)
            for mcs, first, rest in itertools.product(range(29), firsts, later)
        ]
        plans = [
            {"mcs": x.mcs, "prbs": x.prbs, "payload_bytes": payload}
            for x in grants
            if again.throughput * x.symbols[0] < x.bits <= x.tbs
        ]
        found, best = regret(design, again, plans, flat["max_outage"], safely=1)
        print(
            f"MCS {design.mcs}, {design.prbs} PRBs: the best of {len(plans)} grants is {found:.1%} "
            f"better {(best and (best['mcs'], best['prbs'])) or ''}",
            flush=True,
        )
        worst = max(worst, found)
    return worst <= MOST_REGRET


if __name__ == "__main__":
    main(rows, conformance, coverage, known, caps, carriers, every_grant)

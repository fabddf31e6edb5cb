"""Compare the searches with a slow multi-start on random problems: ``make scan``.

The brute force shares the failure probabilities, and nothing of the searches: plain SLSQP from
random starts, and for fixed rate a dense scan. Its designs are judged by ``harq.evaluate``.
"""

import argparse
import sys
import time
import warnings
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

import harq
from harq.api.limits import broken
from harq.failure.exact import ExactModel
from harq.link.link import Link
from harq.numerics.floats import TINY
from harq.parameters.request import Limits, Request
from harq.parameters.schemes import SCHEMES
from harq.parameters.table import MODULATION_BITS, PARAMETERS
from harq.search.feasibility import problem_for
from tests.scans.channels import random_channel, random_feedback, real_channel
from tests.scans.limits import FINE_BITS, random_request


def climb(problem, start, expand=lambda x: x, reduce=lambda g: g):
    precision, seen = problem.precision(1e-7), {}

    def at(x):
        if x.tobytes() not in seen:
            seen[x.tobytes()] = problem.candidate(np.exp(expand(x)), precision)
        return seen[x.tobytes()]

    constraint = {
        "type": "ineq",
        "fun": lambda x: at(x).margin - 1e-7,
        "jac": lambda x: reduce(at(x).margin_gradient * at(x).rho),
    }
    with np.errstate(divide="ignore"):
        low, high = (np.log(end[: len(start)]) for end in problem.box)
    x = np.clip(np.log(start), low, high)
    minimize(
        lambda x: -at(x).value,
        x,
        jac=lambda x: -reduce(at(x).gradient * at(x).rho),
        method="SLSQP",
        bounds=np.stack([np.maximum(x - 4, low), np.minimum(x + 4, high)], axis=1),
        constraints=[constraint] if problem.constrained else [],
        options={"ftol": 1e-10, "maxiter": 150},
    )
    return max(seen.values(), key=lambda c: c.value - 1e3 * np.any(c.margin < 0))


def brute_force(scheme, problem, found, starts, rng):
    """Local optima from random starts, some of them shuffled copies of the best so far."""
    size, capacity = problem.size, problem.traits.capacity
    if scheme.startswith("fr"):
        if problem.first[0] == problem.first[1]:
            return []
        precision = problem.precision(1e-7)
        lengths = np.geomspace(0.2 / size / capacity, 3 * max(found[0], 1 / capacity), 40 * starts)
        scan = [problem.candidate(np.full(size, rho), precision) for rho in lengths]
        scan.sort(key=lambda c: -c.value + 1e3 * np.any(c.margin < 0))
        total = lambda g: g.sum(axis=-1, keepdims=True)  # noqa: E731
        return [climb(problem, c.rho[:1], lambda x: np.repeat(x, size), total) for c in scan[:6]]
    optima = [climb(problem, found)]
    for n in range(starts):
        if len(cliffs := problem.cliffs) and problem.combining == "ir" and n % 3 == 2:
            rho = found.copy()  # some of the retransmissions just hold the packet
            rho[1:] *= 1.01 * cliffs[0] / rho[1 : max(size - n // 3 % 4, 2)].sum()
        elif n % 2:
            rho = max(optima, key=lambda c: c.value - 1e3 * np.any(c.margin < 0)).rho.copy()
            moved = rng.integers(size)
            rho[moved] *= np.exp(rng.normal(0, 0.5))
            rho = np.insert(np.delete(rho, moved), rng.integers(size), rho[moved])
        elif problem.combining == "ir":
            opening = rng.integers(1, max(size * 2 // 3, 1) + 1)
            rest = rng.dirichlet(np.full(size, 3.0))[opening:]
            spread = min(problem.traits.spread, 0.5)
            rho = np.append(np.full(opening, 1 / opening), 5 * spread * rest + 1e-9) / capacity
            rho[-1] = max(rho[-1], found[-1] * rng.uniform())
        else:
            rho = found.max() ** (u := rng.uniform(size=size) ** 3) * found[0] ** (1 - u)
            rho[1:] *= rng.uniform(0.1, 1, size - 1)
        optima.append(climb(problem, rho))
    return optima


def shortfall(scheme, channel, size, limits, starts, rng, feedback=None):
    """How far the search falls short, its time, and the two designs.

    With a ``feedback``, packets have FINE_BITS bits, so that whole symbols cost nothing.
    """
    link = Link(channel, feedback, FINE_BITS) if feedback else Link(channel)
    began = time.perf_counter()
    design = harq.optimize(scheme, K=size, **vars(link), **limits)
    seconds = time.perf_counter() - began
    request = Request(SCHEMES[scheme], size, Limits(**limits))
    problem = problem_for(request, link.protocol, ExactModel(design.combining, channel))
    limits = limits | ({"packet_bits": FINE_BITS} if feedback else {})
    assert not broken(design, limits), "a constraint is broken"
    assert np.allclose(problem.inside(design.rho), design.rho, 1e-12, 0), "a length is out of range"
    best, found = design, np.maximum(design.rho, design.rho[0] / 100 * (design.rho == 0))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        optima = brute_force(scheme, problem, found, starts, rng)
        for rival in sorted(optima, key=lambda c: -c.value + 1e3 * np.any(c.margin < 0))[:3]:
            other = harq.evaluate(problem.combining, rho=rival.rho, **vars(link))
            if not broken(other, limits) and other.throughput > best.throughput:
                best = other
    return 1 - (design.throughput + TINY) / (best.throughput + TINY), seconds, design, best


def cusped_channel(rng):
    """Saturated QAM with fades so deep that losing an attempt puts cusps in the throughput."""
    modulation = rng.choice(["bpsk", "qpsk", "16qam", "64qam", "256qam"]).item()
    return harq.Channel(round(rng.uniform(8, 42), 1), rng.choice([0.5, 0.7, 1]), 0, modulation)


def paper_problem(rng, scheme, options):
    """A channel with independent attempts, K, and perhaps limits on the outage and the delay."""
    channel = cusped_channel(rng) if options.cusps else random_channel(rng, links=options.links)
    ranges = {name: PARAMETERS[name].allowed for name in ("K", "max_outage")} | SCHEMES[
        scheme
    ].ranges
    low, high = options.attempts[0], min(options.attempts[1], ranges["K"].high)
    size = int(np.exp(rng.uniform(np.log(low), np.log(high + 1))))
    limits = {}
    kind = rng.choice(["outage", "outage", "delay", "both"]) if options.constrained else ""
    if kind in ("outage", "both"):
        least = 1e-6 if channel.modulation != "gaussian" else ranges["max_outage"].low
        limits["max_outage"] = float(f"{10 ** rng.uniform(np.log10(least), -2):.0e}")
    if kind in ("delay", "both"):
        limits["max_mean_attempts"] = round(1.01 + rng.uniform() ** 2 * size / 2, 2)
    return channel, size, limits, None


def real_problem(rng, scheme, options):
    """Correlation, faulty feedback and the engineers' limits, several at once."""
    correlated = "correlation" not in SCHEMES[scheme].unsupported and rng.random() < 0.6
    channel, feedback = real_channel(rng, correlated=correlated, highest=0.95), random_feedback(rng)
    feedback = replace(feedback, control_symbols=feedback.control_symbols * FINE_BITS / 1000)
    limits = {
        "max_outage": float(f"{10 ** rng.uniform(-4, -1):.0e}"),
        "max_mean_attempts": round(rng.uniform(1.3, 2.5), 2),
        "max_first_failure": rng.choice([0.1, 0.3]).item(),
        "first_rate": round(channel.capacity * rng.uniform(0.4, 1.3), 3),
        "max_symbols": int(min(rng.uniform(0.6, 3) / channel.capacity, 10) * FINE_BITS),
    }
    limits = {name: value for name, value in limits.items() if rng.random() < 0.3}
    return channel, int(rng.integers(*options.attempts, endpoint=True)), limits, feedback


def cliff_problem(rng, scheme, options):
    """QAM at the SNRs where it is chosen, with a cap. The best first attempt is near its cliff."""
    bits = rng.choice([2, 4, 6, 8])
    modulation = next(name for name in MODULATION_BITS if MODULATION_BITS[name] == bits)
    snr_db, m = round(3 * bits - 3 + rng.uniform(-5, 6), 1), rng.choice([0.7, 1, 1, 2])
    cap, size = 10.0 ** -rng.integers(2, 5), int(rng.integers(*options.attempts, endpoint=True))
    feedback = harq.Feedback(
        missed_nack=cap * rng.choice([0, 0.01, 0.3]), missed_ack=rng.choice([0, 0.01])
    )
    limits = {"max_outage": cap} if rng.random() < 0.7 else {"max_late": cap, "deadline": size - 1}
    return harq.Channel(snr_db, m, 0, modulation), size, limits, feedback


def combined_problem(rng, scheme, options):
    """Two or three limits that the free optimum breaks."""
    link, size, limits = random_request(rng, scheme, options.attempts, rng.integers(2, 4))
    limits = {name: value for limit in limits for name, value in limit.items()}
    return link["channel"], size, limits, link.get("feedback", harq.Feedback())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--schemes", nargs="+", default=["fr-i", "fr-chase", "fr-ir", "vr-ir", "vr-chase"]
    )
    parser.add_argument("--problems", type=int, default=40, help="for each scheme")
    parser.add_argument("--starts", type=int, default=10)
    parser.add_argument("--attempts", type=int, nargs=2, default=[2, 32], metavar="K")
    parser.add_argument("--links", action="store_true", help="with QAM and line of sight")
    parser.add_argument("--cusps", action="store_true", help="saturated QAM with m up to 1")
    parser.add_argument("--cliffs", action="store_true", help="QAM at its usual SNRs, with a cap")
    parser.add_argument("--constrained", action="store_true")
    parser.add_argument("--real", action="store_true", help="real links and engineers' limits")
    parser.add_argument("--combined", action="store_true", help="several limits that all bind")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "almost nothing gets through")
    misses = 0
    for scheme in options.schemes:
        results = []
        for n in range(options.problems):
            rng = np.random.default_rng([options.seed, n])
            draw = real_problem if options.real else paper_problem
            draw = cliff_problem if options.cliffs else draw
            draw = combined_problem if options.combined else draw
            channel, size, limits, feedback = draw(rng, scheme, options)
            try:
                found = shortfall(scheme, channel, size, limits, options.starts, rng, feedback)
            except harq.InfeasibleError:
                continue
            except harq.AccuracyWarning as warning:
                print(f"Left out, with a warning: {warning}")
                continue
            short, seconds, ours, best = found
            results.append((short, seconds))
            allowed = 1e-5 if limits or channel.modulation != "gaussian" else 1e-6
            allowed = 2e-5 if options.real else allowed
            if short > (1e-4 if scheme == "vr-chase" and size > 5 else allowed):
                misses += 1
                print(
                    f"MISS by {short:.1e}: {scheme} {channel} K={size} {limits} "
                    f"{feedback or ''} ({n}: {seconds:.1f} s)"
                )
                for design in ours, best:
                    print("   ", " ".join(f"{x:.4g}" for x in design.rho_normalized), flush=True)
        short, seconds = np.array(results).T
        print(
            f"{scheme}: {len(short)} problems, worst shortfall {short.max():.1e}; search time "
            f"median {np.median(seconds):.2f} s, longest {seconds.max():.1f} s",
            flush=True,
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())

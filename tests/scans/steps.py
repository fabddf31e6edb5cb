"""Compare the searches on users' tables and coarse logs with brute force: ``make scan``.

The failures of these models are constant between planes in the space of lengths, and the cost is
linear there. So the optimum lies where K planes meet, and the brute force lists all such points,
or with whole symbols every design. It computes their failures itself.
"""

import argparse
import itertools
import sys
import time
import warnings
from dataclasses import dataclass

import numpy as np

import harq
from harq.api.limits import broken
from harq.parameters.errors import UnresolvedError

#: A listed design is lengthened by this share, so that it is on its steps whatever the rounding.
NUDGE = 1e-9
#: The ways in which a :class:`Table` combines attempts.
RULES = ("sum", "each", "diverse")
#: The packets have few bits, so that every whole design can be listed.
PACKET_BITS = 8
#: The search gives up 6e-6 of the throughput, to keep its lengths clear of their edges.
ALLOWED = 1e-5


@dataclass(frozen=True, eq=False)
class Table:
    """A user's model: the failure is ``levels[i]`` once i of the ``edges`` are reached.

    It is looked up for the summed lengths, for each length on its own as in type I, or for the sum
    with a gain of diversity from each attempt.
    """

    edges: np.ndarray
    levels: np.ndarray
    rule: str

    @classmethod
    def random(cls, rng, steps, rule):
        levels = np.sort(rng.random(steps) ** rng.choice([1, 3]))[::-1]
        levels[-1] *= rng.choice([0, 0.01, 1])
        return cls(np.sort(rng.uniform(0.3, 2.2, steps)), np.append(1, levels), rule)

    def __call__(self, rho):
        if self.rule == "each":
            return self.levels[self.edges.searchsorted(rho, "right")].cumprod(axis=-1)
        failure = self.levels[self.edges.searchsorted(rho.cumsum(axis=-1), "right")]
        return failure ** (1 + np.arange(rho.shape[-1]) / 4) if self.rule == "diverse" else failure

    def corners(self, size, first):
        """Every design whose lengths, or their sums, lie on edges. ``first`` may fix ρ_1."""
        edges = np.unique([*self.edges, *first])
        if self.rule == "each":
            return np.array(list(itertools.product(edges, repeat=size)))
        sums = np.array(list(itertools.combinations_with_replacement(edges, size)))
        return np.diff(sums, prepend=0)

    def common(self, size):
        """Every common length at which a failure falls."""
        return np.outer(self.edges, 1 / np.arange(1, size + 1)).ravel()


@dataclass(frozen=True, eq=False)
class Log:
    """The same for a log, whose samples hold ``bits`` a symbol in these ``shares``."""

    channel: harq.Channel
    bits: np.ndarray
    shares: np.ndarray
    rule: str

    @classmethod
    def random(cls, rng, step_db, rule):
        gains = rng.gamma(rng.choice([1, 2, 4]), size=20_000)
        decibels = 10 * np.log10(gains / gains.mean())
        samples = step_db * np.round(np.clip(decibels, -15, 6) / step_db)
        snr_db, modulation = round(rng.uniform(0, 20), 1), rng.choice(["gaussian", "64qam"]).item()
        channel = harq.Channel(snr_db, modulation=modulation, fading=samples)
        snr, counts = np.unique(10 ** (samples / 10), return_counts=True)
        shares = counts / counts.sum()
        bits = channel.information(snr / (shares @ snr) * 10 ** (snr_db / 10))
        return cls(channel, bits, shares, rule)

    def __call__(self, rho):
        if self.rule == "each":
            return ((rho[..., None] * self.bits <= 1) @ self.shares).cumprod(axis=-1)
        gathered, masses, failures = np.zeros((len(rho), 1)), np.ones(1), []
        below = np.append(0, self.shares.cumsum())
        for k, length in enumerate(rho.T[:, :, None]):
            needed = (1 - gathered) / np.maximum(length, 1e-200)
            failures.append(below[self.bits.searchsorted(needed, "right")] @ masses)
            if k + 1 < rho.shape[1]:
                gathered = (gathered[:, :, None] + (length * self.bits)[:, None]).reshape(
                    len(rho), -1
                )
                masses = np.outer(masses, self.shares).ravel()
        return np.transpose(failures)

    def corners(self, size, first):
        if self.rule == "each":
            return np.array(list(itertools.product([*1 / self.bits, *first], repeat=size)))
        planes = [
            np.pad(bits, (0, size - k))
            for k in range(1, size + 1)
            for bits in itertools.product([*self.bits, *np.reciprocal(first * (k == 1))], repeat=k)
        ]
        chosen = itertools.chain.from_iterable(itertools.combinations(range(len(planes)), size))
        systems = np.array(planes)[np.fromiter(chosen, int).reshape(-1, size)]
        systems = systems[np.abs(np.linalg.det(systems)) > 1e-9]
        corners = np.linalg.solve(systems, np.ones(size))
        return corners[(corners > 0).all(axis=1) & (corners[:, 0] < 1.01 / self.bits[0])]

    def common(self, size):
        sums = (itertools.combinations_with_replacement(self.bits, k + 1) for k in range(size))
        return 1 / np.array([sum(bits) for bits in itertools.chain(*sums)])


def listed(model, size, fixed, options):
    """The designs of ``size`` attempts among which the optimum lies."""
    first = [1 / options["first_rate"]] if "first_rate" in options else []
    if bits := options.get("packet_bits"):
        counts = np.arange(1, options.get("max_symbols", 3 * bits) + 1)
        rho = np.array(list(itertools.product(counts, repeat=1 if fixed else size))) / bits
        first = np.ceil(np.multiply(first, bits)) / bits
    else:
        rho = np.append(model.common(size), first)[:, None] if fixed else model.corners(size, first)
    rho = rho[np.abs(rho[:, 0] - first[0]) < NUDGE] if len(first) else rho
    return np.broadcast_to(rho * (1 + NUDGE), (len(rho), size))


def best_of(model, rho, feedback, options):
    """The highest throughput of these designs within the limits, and its lengths."""
    failure, size = model(rho), rho.shape[1]
    always, slope = feedback.sent_map(size)
    sent, due = always + failure @ slope.T, min(options.get("deadline", size), size)
    loads = {
        "max_outage": failure @ feedback.outage_weights(size),
        "max_mean_attempts": sent.sum(axis=1),
        "max_first_failure": failure[:, 0],
        "max_late": failure[:, :due] @ feedback.outage_weights(due),
    }
    allowed = np.all([load <= options.get(name, np.inf) for name, load in loads.items()], axis=0)
    costs = rho + feedback.control_symbols / options.get("packet_bits", 1)
    throughput = allowed * (1 - loads["max_outage"]) / (costs * sent).sum(axis=1)
    return throughput.max(), rho[throughput.argmax()].tolist()


def brute_force(model, size, fixed, feedback, options):
    """The highest throughput with up to ``size`` attempts, and its lengths."""
    found = [(0.0, [])]
    for used in range(size if fixed else 1, size + 1):
        rho = listed(model, used, fixed, options)
        parts = (rho[start : start + 5000] for start in range(0, len(rho), 5000))
        found += [best_of(model, part, feedback, options) for part in parts]
    return max(found)


def random_options(rng, whole):
    """Faults of the feedback and limits, each now and then, and in a third of the cases none."""
    faults = {"missed_nack": 0.003, "missed_ack": 0.1} | ({"control_symbols": 1} if whole else {})
    limits = {
        "max_outage": rng.choice([0.1, 0.03, 0.01]).item(),
        "max_mean_attempts": round(rng.uniform(1.1, 2), 2),
        "max_first_failure": round(rng.uniform(0.1, 0.6), 2),
        "max_late": round(rng.uniform(0.02, 0.3), 2),
        "first_rate": round(rng.uniform(0.8, 2.5), 2),
    } | ({"max_symbols": int(rng.integers(3, 12))} if whole else {})
    share = rng.choice([0, 0.25, 0.4])
    faults, limits = (
        {n: x for n, x in d.items() if rng.random() < share} for d in (faults, limits)
    )
    limits |= {"deadline": 2} if "max_late" in limits else {}
    return harq.Feedback(**faults), limits | ({"packet_bits": PACKET_BITS} if whole else {})


def shortfall(model, size, fixed, feedback, options):
    """How far the search falls short of brute force, its time, and both designs."""
    best, lengths = brute_force(model, size, fixed, feedback, options)
    scheme = f"{'fr' if fixed else 'vr'}-{'i' if model.rule == 'each' else 'ir'}"
    began = time.process_time()
    try:
        link = getattr(model, "channel", model)
        design = harq.optimize(scheme, link, size, feedback=feedback, **options)
    except harq.InfeasibleError:
        return float(best > 0), 0.0, "a refusal", lengths
    seconds = time.process_time() - began
    assert not broken(design, options), "a limit is broken"
    return 1 - design.throughput / best if best else 0.0, seconds, design.rho.tolist(), lengths


def table_problem(rng):
    rule, whole = rng.choice(RULES).item(), rng.random() < 0.3
    steps = rng.choice([3, 6, 6, 12, 24])
    most = 4 if whole or steps > 12 else 5 if rule == "each" else 8
    model = Table.random(rng, steps, rule)
    return model, int(rng.integers(2, most + 1)), rng.random() < 0.15, *random_options(rng, whole)


def log_problem(rng):
    rule, size, fixed = rng.choice(["sum", "sum", "each"]), rng.integers(2, 4), rng.random() < 0.2
    coarse = rule == "sum" and size == 3 and not fixed  # or its corners would be too many
    model = Log.random(rng, 6 if coarse else rng.choice([1, 1, 2, 3]), rule.item())
    return model, int(size), fixed, *random_options(rng, rng.random() < 0.15)


KINDS = {"tables": table_problem, "logs": log_problem}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--problems", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "fading has the value")  # coarse steps make one frequent
    draw, results = KINDS[options.kind], []
    for n in range(options.problems):
        model, *request = draw(np.random.default_rng([options.seed, n]))
        try:
            short, seconds, ours, best = shortfall(model, *request)
        except UnresolvedError as reason:
            print(f"Left out ({n}): {reason}")
            continue
        results.append((short, seconds))
        if short > ALLOWED:
            print(f"MISS by {short:.1e} ({n}): {model.rule} {request}: {ours}, against {best}")
    short, seconds = np.array(results).T
    print(
        f"{len(short)} {options.kind}, {(short > ALLOWED).sum()} missed, worst shortfall "
        f"{short.max():.1e}; search time median {np.median(seconds):.2f} s, longest "
        f"{seconds.max():.1f} s"
    )
    return int(short.max() > ALLOWED)


if __name__ == "__main__":
    sys.exit(main())

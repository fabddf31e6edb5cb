"""The search on a testbed whose failures are known, and whose predictions may be wrong."""

import itertools
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special

import harq
from harq.failure import testbed
from harq.failure.testbed import Candidate, Format, SampledModel
from harq.link.plan import Block
from harq.link.protocol import Protocol
from harq.parameters.errors import UnresolvedError
from harq.parameters.request import Limits, Request, Sampling
from harq.parameters.schemes import SCHEMES
from harq.search.coded.climbing import WIDE
from harq.search.coded.loop import Loop
from harq.search.solver import solve
from harq.simulation.endings import Endings

BITS, PERFECT = 100, harq.Feedback()


def failure(symbols):
    """A packet needs a log-normal number of symbols, as under a gain that never changes."""
    return special.ndtr(np.log(BITS / np.cumsum(symbols)) / 0.4)


@dataclass
class Known(testbed.Testbed, SampledModel):
    """It predicts the failures of designs ``boast`` times as long, and never learns."""

    size: int
    unit: int = 1
    longest: int = 2000
    boast: float = 1.0
    combining = "ir"

    @property
    def formats(self):
        return [Format(0, BITS, self.unit, 1, self.longest, self.longest)]

    def plan(self, candidate):
        symbols = np.pad(candidate.counts, (0, self.size - len(candidate.counts))) * self.unit
        return Block(symbols, BITS, "qpsk")

    def predict(self, candidate, optimism=0):
        return failure(np.array(candidate.counts) * self.unit * self.boast)

    def expect(self, candidate):
        chances = -np.diff(failure(self.plan(candidate).symbols), prepend=1, append=0)
        return Endings(chances, chances, chances, np.ones(len(chances)))

    def play(self, candidate, packets, seeds, progress, reported):
        count = np.random.default_rng(seeds).multinomial(packets, self.expect(candidate).count)
        return Endings(*[count.astype(float)] * 3, np.sign(count))

    def work(self, candidate):
        return 1000

    def affordable(self, candidate, packets):
        return int(packets)

    def focus(self, candidate, paths, seeds):
        pass

    def testbed(self, request):
        return self

    def assess(self, plan, protocol, sampling):
        raise AssertionError("a search reports only what it has played")


def designed(model, scheme="vr-ir", feedback=PERFECT, seed=0, **limits):
    request = Request(SCHEMES[scheme], model.size, Limits(**limits), sampling=Sampling(seed))
    return solve(request, Protocol(feedback, BITS), model).plan.symbols


@pytest.mark.parametrize("seed", range(5))
def test_a_design_that_fails_its_confirmation_is_not_returned(seed):
    assert failure([340])[0] > 1e-3 > 2 * failure([340 * 1.15])[0]  # so the first look must fail
    symbols = designed(Known(2, boast=1.15), seed=seed, max_outage=1e-3)
    assert 3e-4 < failure(symbols)[-1] < 1e-3


def test_a_limit_that_the_longest_design_misses_cannot_be_met():
    with pytest.raises(harq.InfeasibleError, match=r"cannot be met.*150, 150 symbols") as error:
        designed(Known(2, longest=150, boast=2), max_outage=1e-3)
    assert error.value.limits == ("max_outage",)


def test_a_limit_is_met_though_no_prediction_meets_it():
    assert failure(designed(Known(2, longest=200, boast=0.5), max_outage=1e-3))[-1] < 1e-3


def test_a_limit_that_the_longest_design_only_just_meets_is_unresolved():
    with pytest.raises(UnresolvedError, match=r"neither confirmed nor refuted.*settled by a limit"):
        designed(Known(2, longest=150), max_outage=failure([300])[0])


def test_mean_attempts_that_only_fewer_attempts_can_meet():
    faulty = {"feedback": harq.Feedback(missed_ack=0.4), "max_mean_attempts": 1.3}
    assert np.count_nonzero(designed(Known(4), **faulty)) == 1
    with pytest.raises(harq.InfeasibleError, match=r"max_mean_attempts = 1\.3 cannot be met"):
        designed(Known(4), "fr-ir", **faulty)


@pytest.mark.parametrize("seed", range(8))
def test_the_design_is_as_good_as_the_best_of_every_size(seed):
    rng = np.random.default_rng(seed)
    faults = {"missed_ack": rng.choice([0, 0.3]), "control_symbols": rng.choice([0, 10, 80])}
    protocol = Protocol(harq.Feedback(missed_nack=rng.choice([0, 0.01]), **faults), BITS)
    model, late = Known(4, unit=int(rng.choice([30, 50, 120])), longest=8), rng.choice([0.02, 0.5])

    def throughput(symbols, most_late):
        in_time = protocol.late(failure(symbols))[:2][-1] <= most_late
        return protocol.throughput(symbols / BITS, failure(symbols)) * in_time

    every = (c for size in range(1, 5) for c in itertools.product(range(1, 9), repeat=size))
    plans = (model.plan(Candidate(model.formats[0], counts)) for counts in every)
    best = max(
        throughput(plan.symbols, 0.8 * late) for plan in plans if plan.symbols[1:].sum() < 400
    )
    found = designed(model, feedback=protocol.feedback, deadline=2, max_late=late)
    assert throughput(found, late) > 0.995 * best


def test_a_rival_that_was_found_under_a_looser_cap_is_repaired_before_a_look():
    request = Request(SCHEMES["vr-ir"], 3, Limits(max_outage=1e-4))
    loop = Loop(request, Protocol(PERFECT, BITS), Known(3))
    capped, loose = loop._landscape({}), loop._landscape({"max_outage": 1e3})
    plain = Known(3).formats[0]
    fuller = plain._replace(choice=1, bits=BITS + 1)
    best = capped.climb(Candidate(plain, (100, 100, 300)), WIDE)
    rival = loose.climb(Candidate(fuller, best.counts), WIDE)
    assert capped.promise(rival) < capped.score(best)
    loop.pool = [best, rival]
    assert loop._repair_rivals(capped).format == fuller

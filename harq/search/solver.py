"""Which search a request gets."""

from harq.failure.model import FailureModel, Model
from harq.link.plan import Solution
from harq.link.protocol import Protocol
from harq.parameters.request import Request


def solve(request: Request, protocol: Protocol, model: Model) -> Solution:
    """The best plan on this model, or an :class:`harq.InfeasibleError`."""
    if not isinstance(model, FailureModel):
        from harq.search.coded.loop import solve as on_the_decoder

        return on_the_decoder(request, protocol, model)
    if request.scheme.adaptive:
        from harq.search.adaptive.policies import solve as best_policy

        return best_policy(request, protocol, model)
    from harq.search.lengths import solve as best_lengths

    return best_lengths(request, protocol, model)

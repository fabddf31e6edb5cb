"""A plan says what is sent: lengths, a policy that chooses them, or a grant."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harq.link.grant import Grant
from harq.link.performance import Performance
from harq.link.policy import Policy
from harq.numerics.arrays import Floats


class Plan(NamedTuple):
    """``rho`` is always there, and ``symbols`` where it is whole ones.

    For a policy, ``rho`` is each attempt's mean once it has been played, and its longest before.
    """

    rho: Floats
    symbols: NDArray[np.int64] | None = None
    policy: Policy | None = None
    grant: Grant | None = None

    @classmethod
    def of_policy(cls, policy: Policy) -> "Plan":
        """The plan of a policy that has not been played yet."""
        return cls(np.array([max(row) for row in policy.rho]), policy=policy)

    @classmethod
    def of_grant(cls, grant: Grant) -> "Plan":
        """The plan of a grant."""
        return cls(grant.symbols / grant.bits, grant.symbols, grant=grant)


class Solution(NamedTuple):
    """A plan and its performance; and the share of the throughput that whole symbols cost."""

    plan: Plan
    performance: Performance
    rounding_loss: float | None = None

"""The quadratic model of ln η around a design, and the best step in it.

The variables are x = ln y, where y is the length, or near a cliff its surplus. Attempt k is sent
with probability s_k, the cost is Q = Σ s_k·ρ_k, and the share D is delivered. With the price
p_k = −∂ ln η/∂f_k, and a multiplier λ_i for each margin c_i, the Hessian of −ln η − λ·c is

    Σ_k p_k·∇²f_k + (∇sᵀ∇ρ + ∇ρᵀ∇s)/Q − ∇Q∇Qᵀ/Q² + ∇D∇Dᵀ/D² − Σ_i λ_i·∇c_i∇c_iᵀ + Σ_k s_k·∇²ρ_k/Q,

where a binding limit adds to the prices. It follows from −ln η = ln Q − ln D, whose Hessian is
∇²Q/Q − ∇Q∇Qᵀ/Q² − ∇²D/D + ∇D∇Dᵀ/D². The product rule splits ∇²Q into Σ ρ_k·∇²s_k, the two cross
terms, and Σ s_k·∇²ρ_k. Both s and D are linear in f, so their second derivatives gather in the
first sum. A margin c = ln(b/L), with L linear in f, has ∇²c = −∇²L/L + ∇c∇cᵀ.

∇²f_k is not known. It is taken as ∇f_k∇f_kᵀ/f_k, as if each failure fell exponentially, and a
tuned term stands for the rest of it and for the last sum. The slopes along the steps then correct
the whole (damped BFGS; Nocedal and Wright, Numerical Optimization, Procedure 18.2). This guess
steers and ends a climb, but enters no reported figure.
"""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from harq.numerics.arrays import Floats
from harq.numerics.floats import NO_SURPLUS, TINY
from harq.search.problem import Candidate

#: Tuned: with QAM, lengths this close above a whole packet's worth are on the edge of a cliff.
NEAR_CLIFF = 0.3
#: Tuned: the share of s_k·∇²ρ_k that stays, since ∇²f_k cancels the rest.
OWN_BEND = 0.5
#: Tuned: no direction is flatter than this, relative to the variables' own curvatures.
FLATTEST = 0.02
#: Derived: a relative size below this may be rounding error.
ROUNDING = 1e-13
#: Powell's value: a step must show this share of the model's curvature, or is given it.
DAMPING = 0.2
#: Tuned: a broken limit is to be restored by at most this share of what the step's range allows.
RESTORED = 0.9
#: Tuned: the share of the gap between two lengths, or to a wall, that a step may close.
CLOSED = 0.9


class Quadratic:
    """A candidate's ``slope`` of ln η and ``normals`` of the margins, in the variables x.

    With QAM, a group of attempts whose symbols hold barely more than the packet is measured by
    its surplus: the throughput falls off a cliff where that is 0, and peaks very close to it.
    With e the length that holds one packet, ρ = y·(1 + e/Σy) in such a group.
    """

    def __init__(self, candidate: Candidate) -> None:
        self.candidate, rho = candidate, candidate.rho
        lower, upper = candidate.problem.box
        self._moves = lower < upper
        self._groups, self._edge = _cliff_groups(candidate)
        self._y = rho * (1 - (self._edge / (self._groups @ rho)) @ self._groups)
        members = self._groups * self._y
        pull = self._edge / members.sum(axis=1) ** 2
        self._tangent = (np.diag(rho) - members.T * pull @ members) * self._moves  # ∂ρ/∂x
        self.slope = candidate.gradient @ self._tangent
        self.normals = candidate.margin_gradient @ self._tangent

    def lengths(self, step: Floats) -> Floats:
        """ρ after a step in x."""
        y = self._y * np.exp(step * self._moves)
        return y * (1 + (self._edge / (self._groups @ y)) @ self._groups)

    def offset(self, other: "Quadratic") -> Floats | None:
        """The step from ``other`` to here; None if their variables are not the same."""
        same = self._edge == other._edge and np.array_equal(self._groups, other._groups)
        return np.log(self._y / other._y) if same else None

    def hessian(self, multipliers: Floats, noise: float) -> Floats:
        """A positive definite −∇² of ln η + multipliers·margin. Failures err by ``noise``."""
        c, tangent = self.candidate, self._tangent
        # As in the formula: falls is ∇f, dearer ∇s, cost ∇Q/Q, lost −∇D/D, and tangent ∇ρ.
        falls = c.jacobian @ tangent
        prices = c.prices + (multipliers / c.load) @ c.problem.constraints.rows
        dearer = c.problem.protocol.feedback.sent_map(len(c.rho))[1] @ falls
        cross = tangent.T @ dearer / c.cost
        cost = (c.sent @ tangent + (c.rho + c.problem.protocol.overhead) @ dearer) / c.cost
        lost = c.problem.protocol.feedback.outage_weights(len(c.rho)) @ falls / c.delivered
        matrix = falls.T * (prices / (c.failure + noise)) @ falls
        from_failures = matrix.diagonal().copy()
        matrix += cross + cross.T - cost[:, None] * cost + lost[:, None] * lost
        matrix -= self.normals.T * multipliers @ self.normals

        # The tuned term. Let a step x cost share·e^x and pay benefit·x, so that the slope at 0 is
        # benefit − share. The best x is ln r, with r = benefit/share, and Newton's step equals it
        # at the curvature share·(r − 1)/ln r. That logarithmic mean of r and 1 is close to
        # ∛(r(r + 1)/2). The noise keeps an attempt that is never sent from leaping.
        share = self._y * c.sent / c.cost + noise * FLATTEST
        ratio = np.maximum(1 + (self.slope + multipliers @ self.normals) / share, FLATTEST)
        at_cliff = self._y < c.rho
        own = share * np.where(at_cliff, 1, OWN_BEND) * np.cbrt(ratio * (ratio + 1) / 2)
        # Moving symbols within a group changes no cost, only the failures; so those set its bend.
        split = tangent / c.rho[:, None] * at_cliff[:, None]
        own_split = np.minimum(c.rho * c.sent / c.cost, c.failure @ prices) * OWN_BEND
        matrix += np.diag(own) + split.T * own_split @ split

        scale = np.sqrt(np.maximum(matrix.diagonal(), own + FLATTEST * from_failures))
        root = _root(matrix, scale, FLATTEST, 1)
        return root @ root.T

    def best_step(
        self, hessian: Floats, radius: float, ordered: bool, wall: int | None
    ) -> tuple[Floats, Floats]:
        """The model's best step of at most ``radius``, and the multipliers of the constraints.

        If ``ordered``, no length passes another, or rises past a cliff. The step stays on its side
        of the cusp with the index ``wall``.
        """
        c, size = self.candidate, len(self._y)
        low, high = np.full(size, -radius), np.full(size, radius)
        if c.problem.boxed:
            ends = (np.log(np.maximum(1 + (end - c.rho) / self._y, TINY)) for end in c.problem.box)
            least, most = (np.where(self._moves, end, 0) for end in ends)
            low, high = np.clip(least, -radius, 0), np.clip(most, 0, radius)
        for cliff in c.problem.cliffs if ordered else ():
            high = np.where(c.rho < cliff, np.minimum(CLOSED * np.log(cliff / c.rho), high), high)
        attainable = np.maximum(self.normals, 0) @ high  # no length harms a margin
        free = np.eye(size)[self._moves]  # a fixed length ignores its variable
        rows = np.concatenate([self.normals, free, -free])
        room = np.concatenate(
            [np.maximum(c.margin, -RESTORED * attainable), -free @ low, free @ high]
        )
        if ordered:
            order = np.argsort(c.rho, kind="stable")
            logs, slopes = np.log(c.rho[order]), (self._tangent / c.rho[:, None])[order]
            rows = np.concatenate([rows, slopes[1:] - slopes[:-1]])
            room = np.concatenate([room, CLOSED * (logs[1:] - logs[:-1])])
        if wall is not None:
            past, normal = c.past_cusps[wall], self._tangent[1 : wall + 2].sum(axis=0)
            rows = np.concatenate([rows, [np.sign(past) * normal]])
            room = np.concatenate([room, [CLOSED * abs(past)]])
        step, multipliers = _quadratic_program(hessian, self.slope, rows, room)
        return np.clip(step, low, high), multipliers[: len(c.margin)]


def corrected(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The Hessian after a ``step`` along which the slope fell by ``change``."""
    expected = hessian @ step
    bend, shown = step @ expected, step @ change
    if bend <= TINY:  # no step, or a direction so flat that rounding decides its sign
        return hessian
    if shown < DAMPING * bend:
        change = expected + (1 - DAMPING) * bend / (bend - shown) * (change - expected)
        shown = DAMPING * bend
    return hessian + change[:, None] * (change / shown) - expected[:, None] * (expected / bend)


def _root(matrix: Floats, scale: Floats, least: float, power: int) -> Floats:
    """R with R·Rᵀ = matrix^power, once each scaled eigenvalue e is made max(|e|, ``least``)."""
    values, vectors = np.linalg.eigh(matrix / scale / scale[:, None])
    return vectors * (scale[:, None] * np.sqrt(np.maximum(np.abs(values), least))) ** power


def _cliff_groups(candidate: Candidate) -> tuple[Floats, float]:
    """A row of 0 and 1 for each group of attempts near a cliff, and the length e at the cliff."""
    problem, rho = candidate.problem, candidate.rho
    if not len(problem.cliffs):
        return np.empty((0, len(rho))), 0.0
    (lower, upper), edge = problem.box, float(problem.cliffs[0])
    groups = np.diag(lower < upper)
    if problem.combining == "ir":
        opening = candidate.opening
        # An attempt at its bound takes its part of the packet, and leaves the rest.
        held = opening & ((lower == upper) | ((rho >= upper) & (opening.sum() > 1)))
        edge, groups = edge - rho @ held, (opening & ~held)[None, :]
    surplus = (groups @ rho - edge) / problem.cliffs[0]
    return groups[(surplus > NO_SURPLUS) & (surplus < NEAR_CLIFF) & (edge > 0)].astype(float), edge


def _quadratic_program(
    hessian: Floats, slope: Floats, rows: Floats, room: Floats
) -> tuple[Floats, Floats]:
    """The d that maximises slope·d − d·hessian·d/2 with rows·d + room ≥ 0, and the multipliers.

    In the coordinates that make the Hessian 1, d is the feasible point nearest to the free
    optimum, which non-negative least squares finds (Lawson and Hanson's problem LDP).
    """
    factor, indefinite = lapack.dpotrf(hessian)  # Cholesky's; only rounding can make it fail
    scale = np.sqrt(np.abs(hessian.diagonal()))
    root = (_root(hessian, scale, ROUNDING, -1) if indefinite else lapack.dtrtri(factor)[0]).T
    free = root.T @ (root @ slope)
    lack = -room - rows @ free
    if not np.any(lack > 0):
        return free, np.zeros(len(rows))
    normals = root @ rows.T
    sizes = np.linalg.norm(normals, axis=0) + TINY
    # A limit that no step moves, as on a prescribed first attempt, would be infinitely far away.
    distance = np.maximum(lack, -sizes * (lack / sizes).max() / ROUNDING) / sizes
    system = np.concatenate([normals / sizes, [distance / distance.max()]])
    weights = nnls(system, np.eye(len(system))[-1])[0]
    multipliers = weights / sizes * distance.max() / max(1 - system[-1] @ weights, ROUNDING)
    return free + root.T @ (normals @ multipliers), multipliers

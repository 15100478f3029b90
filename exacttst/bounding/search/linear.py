"""Propose the fixed points that the proof checks when there is no deadline.

Each system x = cost + tilt·matrix·x is tilted by a small margin to the safe side, so that its
solution meets the true inequality with room to spare. If the check fails, the margin grows.
"""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import LinearOperator, SuperLU, bicgstab, spilu, splu

from exacttst.bounding.proof.lower import Relaxation
from exacttst.bounding.proof.recursion import Matrix, Step
from exacttst.bounding.proof.rounding import TINY, Floats, Mask, Side, slack
from exacttst.bounding.proof.upper import Run, Solver, reach
from exacttst.bounding.search.effort import Effort

_WIDEST_MARGIN, _MARGIN_GROWTH = 1e-3, 30
_MOST_POLICIES = 50
_FIRST_SWEEPS, _MOST_SWEEPS = 16, 2048
"""The steps of value iteration after a solve. Each moves the border by one observation."""

_SMALL_SIZE, _SMALL_ENTRIES = 1300, 8000
"""Below both of these a complete factorization is the quickest way to solve."""
_PATIENCE = 200
"""The iterations of BiCGSTAB after which a factorization would have been cheaper."""
_HOPELESS = 1e-6
_CORRECTIONS, _SMOOTHING_SWEEPS = 6, 4
_ROUGH, _COMPLETE = 1e-2, 0.0
"""The sizes below which a factorization drops an entry."""


def margins(step: Step, least: float) -> Iterator[float]:
    """Give ever wider margins, from this one or from the least that rounding allows."""
    margin = max(least, 2 * slack(step.roundings + 1))
    while margin < _WIDEST_MARGIN:
        yield margin
        margin *= _MARGIN_GROWTH


def best_policy(
    relaxed: Relaxation, stopping: Floats, guess: Mask, margin: float, effort: Effort
) -> tuple[Floats, Mask, "System"]:
    """Value a policy, and switch wherever the other choice is cheaper, until none is.

    Return the values, the corners that stop, and the last system that was solved.
    """
    matrix, tilt = relaxed.step.matrix, 1 - margin
    delays = tilt * relaxed.delays
    stop = (guess & np.isfinite(stopping)) | (relaxed.delays >= stopping)
    values = None

    def cheaper_to_stop(waiting: Floats, stop: Mask) -> Mask:
        # Where rounding decides, a corner that stops goes on stopping, lest policies go round.
        return waiting * np.where(stop, 1 + margin / 4, 1.0) >= stopping

    needs_help = False
    for count in range(_MOST_POLICIES):
        system = System(_without(matrix, stop), tilt, effort, needs_help=needs_help)
        values = system.values(np.where(stop, stopping, delays), values)
        waiting = delays + tilt * (matrix @ values)
        needs_help = system.needs_help
        better = cheaper_to_stop(waiting, stop)
        if np.array_equal(better, stop):
            break
        sweeps = min(_FIRST_SWEEPS << max(2 * count - 2, 0), _MOST_SWEEPS)
        for _ in range(sweeps):
            waiting = delays + tilt * (matrix @ np.minimum(waiting, stopping))
        effort.add(sweeps * matrix.nnz, calls=2 * sweeps)
        stop, values = cheaper_to_stop(waiting, better), np.minimum(waiting, stopping)
    assert values is not None
    return values, stop, system


def rule_solver(margin: float, effort: Effort) -> Solver:
    """Return what proposes a rule's α and delay in each pair of a state and a lump."""

    def solve(run: Run) -> Iterator[list[Floats]]:
        onward, (risks, delays), side = run.onward(), run.costs(), run.chain.side
        is_met, can_stop = reach(onward, run.stopped_pairs())
        pairs = np.flatnonzero(is_met & can_stop)
        waits_in_vain = side is Side.ABOVE and delays[is_met & ~can_stop].any()
        unknown = np.where(is_met | (side is Side.BELOW), 0.0, np.inf)
        matrix = onward[pairs][:, pairs]
        effort.add(100 * onward.nnz, calls=200)
        for each in margins(run.step, margin):
            tilt = 1 + side.value * each
            proposal = [
                unknown.copy(),
                np.full(run.size, np.inf) if waits_in_vain else unknown.copy(),
            ]
            if len(pairs):
                system = System(matrix, tilt, effort)
                for values, cost in zip(proposal, [risks] if waits_in_vain else [risks, delays]):
                    values[pairs] = system.values(tilt * cost[pairs])
            yield proposal

    return solve


def _without(matrix: Matrix, rows: Mask) -> Matrix:
    """Return the matrix with these rows emptied."""
    lengths = np.diff(matrix.indptr)
    kept = np.repeat(~rows, lengths)
    offsets = np.append(0, np.cumsum(np.where(rows, 0, lengths))).astype(np.int32)
    return csr_array((matrix.data[kept], matrix.indices[kept], offsets), shape=matrix.shape)


class System:
    """Solves x = cost + tilt·matrix·x, with a small relative error in every entry.

    Beliefs that mix quickly fill in a large LU factorization, but suit BiCGSTAB. Where they only
    drift, it is the other way round. So a large system that BiCGSTAB cannot solve alone gets help
    from an incomplete factorization, whose size is bounded. Values of very different sizes can
    defeat even that, and then the factorization is made as complete as that size allows.
    """

    def __init__(
        self, matrix: Matrix, tilt: float, effort: Effort, *, needs_help: bool = False
    ) -> None:
        self._matrix, self._tilt, self._effort = matrix, tilt, effort
        self._is_small = matrix.shape[0] < _SMALL_SIZE and matrix.nnz < _SMALL_ENTRIES
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        self._is_triangular = bool((matrix.indices >= rows).all())
        self._is_direct = self._is_triangular or self._is_small
        self.needs_help = needs_help
        self._factorizations: dict[float, SuperLU[np.float64]] = {}
        effort.add(10 * matrix.nnz, calls=10)

    def values(self, cost: Floats, guess: Floats | None = None) -> Floats:
        """Return x, aiming to meet each equation within a quarter of the tilt's distance from 1."""
        if self._is_direct:
            return self._substitute(cost, _COMPLETE, forwards=False)
        values = self._iterate(cost, guess, abs(self._tilt - 1) / 4, forwards=False)
        if self._error(cost, values) <= _HOPELESS:
            return values
        direct = self._substitute(cost, _COMPLETE, forwards=False)
        return direct if self._error(cost, direct) < self._error(cost, values) else values

    def visits(self) -> Floats:
        """Return roughly how much of a unit of mass in row 0 passes through each row."""
        start = np.eye(1, self._matrix.shape[0])[0]
        if self._is_direct:
            return self._substitute(start, _COMPLETE, forwards=True)
        return self._iterate(start, None, None, forwards=True)

    def _iterate(
        self, cost: Floats, guess: Floats | None, accuracy: float | None, *, forwards: bool
    ) -> Floats:
        """Correct the values until they are so accurate or, if no accuracy is given, once.

        Each correction after the first is solved for relative to the values so far.
        """
        matrix = self._matrix.T.tocsr() if forwards else self._matrix
        values, scale, corrected = cost if guess is None else guess, np.ones_like(cost), False

        def onward(x: Floats) -> Floats:
            self._effort.add(0.8 * matrix.nnz + 8 * len(x), calls=4)
            return np.asarray(self._tilt * (matrix @ x))

        def helped(x: Floats) -> Floats:
            self._effort.add(3 * self._factors(_ROUGH).nnz)
            return self._substitute(scale * x, _ROUGH, forwards=forwards) / scale

        system = LinearOperator(matrix.shape, lambda x: x - onward(scale * x) / scale, dtype=float)
        for _ in range(_CORRECTIONS):
            for _ in range(_SMOOTHING_SWEEPS):
                values = cost + onward(values)
            residual = cost + onward(values) - values
            if corrected or guess is not None:
                if accuracy is None or (np.abs(residual) <= accuracy * values).all():
                    break
                scale = np.where(values > 0, values, 1.0)
            size = np.abs(residual / scale).max() or 1.0
            helper = LinearOperator(matrix.shape, helped, dtype=float) if self.needs_help else None
            # BiCGSTAB breaks down if its first residual is sparse. A dense start prevents that.
            right, start = (
                residual / scale / size,
                1e-3 * np.cos(np.arange(len(cost))) * (forwards | (values > 0)),
            )
            enough = 0.5 * accuracy / size if accuracy and (corrected or guess is not None) else 0.0
            with np.errstate(all="ignore"):
                step, status = bicgstab(
                    system, right, start, rtol=1e-7, atol=enough, maxiter=_PATIENCE, M=helper
                )
                corrected = status <= 0 and bool(np.abs(step).max() < 1e30)
            if corrected:
                values = np.abs(values + size * scale * step)
            elif self.needs_help:
                break
            else:
                self.needs_help = True
        return values

    def _error(self, cost: Floats, values: Floats) -> float:
        """Return the largest share of a value by which its equation is missed."""
        residual = np.abs(cost + self._tilt * (self._matrix @ values) - values)
        return float((residual / np.maximum(values, TINY)).max())

    def _substitute(self, cost: Floats, drop: float, *, forwards: bool) -> Floats:
        solve: Callable[..., Floats] = self._factors(drop).solve  # The stubs lack an argument.
        return solve(cost, "N" if forwards else "T")

    def _factors(self, drop: float) -> "SuperLU[np.float64]":
        """Factorize the transposed system. Pivots on the diagonal keep small values accurate."""
        if drop in self._factorizations:
            return self._factorizations[drop]
        matrix, size = self._matrix, self._matrix.shape[0]
        starts = matrix.indptr[:-1]
        entries = np.insert(-self._tilt * matrix.data, starts, 1.0)
        columns = np.insert(matrix.indices, starts, np.arange(size))
        offsets = (matrix.indptr + np.arange(size + 1)).astype(np.int32)
        system = csc_array((entries, columns, offsets), shape=matrix.shape)
        if self._is_direct:
            order: Literal["NATURAL", "COLAMD"]
            order = "NATURAL" if self._is_triangular else "COLAMD"
            factors = splu(system, order, diag_pivot_thresh=0.0, relax=1, panel_size=1)
        else:
            factors = spilu(
                system, drop_tol=drop, diag_pivot_thresh=0.0, permc_spec="MMD_AT_PLUS_A"
            )
        self._effort.add(factors.nnz * (100 if self._is_direct else 300), calls=20)
        self._factorizations[drop] = factors
        return factors

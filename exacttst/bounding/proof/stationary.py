"""Both recursions with no deadline: solve a linear system, then check one step of it.

The system that is solved is tilted by a small margin to the safe side, so that its solution meets
the true inequality with room to spare. Only the check is trusted. If it fails, the margin grows.
"""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Floats, Mask, Side, rational, slack
from exacttst.bounding.proof.systems import (
    ALPHA,
    DELAY,
    Effort,
    Grid,
    Matrix,
    Performance,
    Relaxation,
    Snapshot,
    Solution,
    roundings,
    rule_matrix,
)
from exacttst.bounding.search.linear import System

_MOST_POLICIES = 50
_SWEEPS = 16


def solve(
    relaxed: Relaxation,
    below: FloatChain,
    above: FloatChain,
    lam: float,
    effort: Effort,
    guess: Mask,
) -> Solution | None:
    """`guess` is where stopping may be best. None if doubles can prove nothing on this mesh."""
    grid = relaxed.grid
    delays = grid.cost(below.c, Side.BELOW)
    stopping = Side.BELOW.beyond(lam * grid.cost(below.a, Side.BELOW), 1)
    stopping[0] = np.inf  # T ≥ 1
    surely_waits = delays < lam * grid.cost(below.h, Side.BELOW)
    stop = (guess & ~surely_waits) | (delays >= stopping)
    stop[0] = False
    for margin in _margins(relaxed.matrix):
        values, stop, system = _improve(relaxed.matrix, delays, stopping, stop, margin, effort)
        values = Side.BELOW.flushed(np.minimum(values, stopping))
        if _holds(relaxed.matrix, delays, values, Side.BELOW):
            break
    else:
        return None
    flow = np.where(stop, 0.0, system.visits())

    matrix = rule_matrix(grid, above)
    stop = _unstuck(matrix, stop, delays)
    if (found := _rule_values(matrix, grid, above, stop, effort)) is None:
        return None
    snapshot = Snapshot(flow, found.reshape(len(grid), -1, 2))
    noise = 2 * margin * (1 + flow.sum())
    return Solution(rational(values[0]), [stop], _at_start(found), [snapshot], noise)


def evaluate(grid: Grid, chain: FloatChain, stop: Mask, effort: Effort) -> Performance | None:
    """Bounds for a rule, on the chain's side. None if it may never stop, or none are proven."""
    if may_not_stop(grid, chain, stop):
        return None
    values = _rule_values(rule_matrix(grid, chain), grid, chain, stop, effort)
    return None if values is None else _at_start(values)


def evaluate_any(grid: Grid, chain: FloatChain, stop: Mask, effort: Effort) -> Performance | None:
    """Bound a rule that need not stop, on the chain's side, or return None if doubles cannot.

    What the rule incurs once it can no longer stop is left out; `waits_in_vain` says if there is
    any. The first margin is half that of `solve`, so that a bound from there is proven again.
    """
    matrix, stopped = rule_matrix(grid, chain), np.repeat(stop, chain.width)
    hopeless = ~_reached(matrix.T.tocsr(), stopped)
    cost = np.where(hopeless[:, None], 0.0, _costs(grid, chain, stopped))
    margins = [next(_margins(matrix)) / 2, *_margins(matrix)]
    values = _fixed_point(_without(matrix, stopped | hopeless), cost, chain, margins, effort)
    return None if values is None else _at_start(values)


def waits_in_vain(grid: Grid, chain: FloatChain, stop: Mask) -> bool:
    """Say whether the rule may wait for ever after S, which makes its delay infinite."""
    return bool(chain.c[grid.phase].ravel()[_trapped(rule_matrix(grid, chain), stop)].any())


def pairs_met(grid: Grid, chain: FloatChain, stop: Mask) -> Mask:
    """Return for each corner and lump whether the rule can come to that pair."""
    onward = _without(rule_matrix(grid, chain), np.repeat(stop, chain.width))
    return _reached(onward, np.arange(onward.shape[0]) == 0).reshape(len(grid), -1)


def may_not_stop(grid: Grid, chain: FloatChain, stop: Mask) -> bool:
    return bool(_trapped(rule_matrix(grid, chain), stop).any())


def _at_start(values: Floats) -> Performance:
    return Performance(rational(values[0, ALPHA]), rational(values[0, DELAY]))


def _margins(matrix: Matrix) -> Iterator[float]:
    margin = 4 * slack(roundings(matrix) + 1)
    while margin < 1e-3:
        yield margin
        margin *= 30


def _holds(matrix: Matrix, cost: Floats, values: Floats, side: Side) -> bool:
    """Whether the values lie on that side of cost + matrix·values, exactly."""
    if not np.isfinite(values).all():
        return False
    step = side.beyond(cost + matrix @ values, roundings(matrix))
    return bool((values <= step).all() if side is Side.BELOW else (values >= step).all())


def _improve(
    matrix: Matrix, delays: Floats, stopping: Floats, stop: Mask, margin: float, effort: Effort
) -> tuple[Floats, Mask, System]:
    """Policy iteration: value the policy, and switch wherever the other choice is cheaper."""
    for _ in range(_MOST_POLICIES):
        system = System(_without(matrix, stop), 1 - margin, effort)
        values = system.values(np.where(stop, stopping, (1 - margin) * delays))
        waiting = (1 - margin) * (delays + matrix @ values)
        better = _cheaper_to_stop(waiting, stopping, stop, margin)
        if np.array_equal(better, stop):
            break
        for _ in range(_SWEEPS):  # A border that has far to go moves by one observation a sweep.
            waiting = (1 - margin) * (delays + matrix @ np.minimum(waiting, stopping))
        effort.add(_SWEEPS * matrix.nnz, calls=_SWEEPS)
        stop = _cheaper_to_stop(waiting, stopping, better, margin)
    return values, stop, system


def _cheaper_to_stop(waiting: Floats, stopping: Floats, stop: Mask, margin: float) -> Mask:
    """Where rounding decides, a corner that stops goes on stopping, lest policies go round."""
    return waiting * np.where(stop, 1 + margin / 4, 1.0) >= stopping


def _rule_values(
    matrix: Matrix, grid: Grid, chain: FloatChain, stop: Mask, effort: Effort
) -> Floats | None:
    """[(corner, lump), ALPHA or DELAY], on the chain's side. The start must never get stuck."""
    stopped = np.repeat(stop, chain.width)
    stopped |= ~_reached(matrix.T.tocsr(), stopped)  # These are never met; any value will do.
    cost = _costs(grid, chain, stopped)
    return _fixed_point(_without(matrix, stopped), cost, chain, _margins(matrix), effort)


def _costs(grid: Grid, chain: FloatChain, stopped: Mask) -> Floats:
    """Return what each pair incurs at once: the risk if it stops, and else a step's delay."""
    cost = np.empty((len(stopped), 2))
    cost[:, ALPHA] = np.where(stopped, chain.a[grid.phase].ravel(), 0.0)
    cost[:, DELAY] = np.where(stopped, 0.0, chain.c[grid.phase].ravel())
    return cost


def _fixed_point(
    onward: Matrix, cost: Floats, chain: FloatChain, margins: Iterable[float], effort: Effort
) -> Floats | None:
    """Return values that are proven to lie on the chain's side of x = cost + onward·x."""
    for margin in margins:
        tilt = 1 + chain.side.value * margin
        system = System(onward, tilt, effort)
        values = np.column_stack([system.values(tilt * column) for column in cost.T])
        values = chain.side.flushed(values)
        if _holds(onward, cost, values, chain.side):
            return values
    return None


def _trapped(matrix: Matrix, stop: Mask) -> Mask:
    """The pairs (corner, lump) that the rule can come to, and from which it can never stop."""
    stopped = np.repeat(stop, matrix.shape[0] // len(stop))
    onward = _without(matrix, stopped)
    hopeless = ~_reached(onward.T.tocsr(), stopped)
    if not hopeless.any():
        return hopeless
    return hopeless & _reached(onward, np.arange(len(stopped)) == 0)


def _unstuck(matrix: Matrix, stop: Mask, posteriors: Floats) -> Mask:
    """Rounding can keep a rule in some corners for ever. It then stops in the highest of them."""
    pairs = np.flatnonzero(_trapped(matrix, stop))
    if not len(pairs):
        return stop
    trap = matrix[pairs][:, pairs]
    trap.sum_duplicates()
    count, classes = connected_components(trap, connection="strong")
    sources, targets = (classes[ends] for ends in trap.nonzero())
    is_closed = ~np.isin(np.arange(count), sources[sources != targets])
    corners = pairs // (matrix.shape[0] // len(stop))
    by_falling_posterior = np.argsort(-posteriors[corners], kind="stable")
    _, highest = np.unique(classes[by_falling_posterior], return_index=True)
    freed = stop.copy()
    freed[corners[by_falling_posterior[highest[is_closed]]]] = True
    return freed


def _reached(matrix: Matrix, sources: Mask) -> Mask:
    """By a search from one more node, which leads to all the sources."""
    size, starts = len(sources), np.flatnonzero(sources).astype(np.int32)
    columns = np.concatenate([matrix.indices, starts])
    offsets = np.append(matrix.indptr, np.int32(len(columns)))
    graph = csr_array((np.ones(len(columns)), columns, offsets), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:-1]


def _without(matrix: Matrix, rows: Mask) -> Matrix:
    """With these rows emptied."""
    lengths = np.diff(matrix.indptr)
    kept = np.repeat(~rows, lengths)
    offsets = np.concatenate([[0], np.cumsum(np.where(rows, 0, lengths))]).astype(np.int32)
    return csr_array((matrix.data[kept], matrix.indices[kept], offsets), shape=matrix.shape)

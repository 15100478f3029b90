"""Both recursions by backward induction, for a finite horizon.

Where the times have one phase and one risk, every step is the same function of doubles. So once a
step changes nothing, the rest of that stretch would change nothing either, and is skipped.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from exacttst.bounding.proof.hidden import FloatChain
from exacttst.bounding.proof.rounding import Floats, Mask, Side, slack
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
    times,
)

_LOOK_EVERY = 32
"""Steps between two looks at whether an induction has settled."""


def solve(
    relaxed: Relaxation, below: FloatChain, above: FloatChain, lam: float, effort: Effort
) -> Solution:
    least, stops = _induct(relaxed, below, lam, effort)
    count = (roundings(relaxed.matrix) + below.width + 1) * len(stops)
    marks = _snapshot_times(len(stops))
    upper, values = evaluate(relaxed.grid, above, stops, effort, keep={t + 1 for t in marks})
    flows = _flows(relaxed, below, stops, marks, effort)
    snapshots = [Snapshot(flow, values[time + 1]) for time, flow in flows.items()]
    return Solution(Side.BELOW.exact(least, count), stops, upper, snapshots, 4 * slack(count))


def _blocks(matrix: Matrix, grid: Grid, width: int = 1) -> Callable[[int], Matrix]:
    """The rows of each phase."""

    @cache
    def rows(phase: int) -> Matrix:
        corners = grid.slices[phase]
        return matrix[corners.start * width : corners.stop * width]

    return rows


def _induct(
    relaxed: Relaxation, chain: FloatChain, lam: float, effort: Effort
) -> tuple[float, list[Mask]]:
    """The relaxation's value at the start, and where it stops. Equal masks in a row are one."""
    grid, rows = relaxed.grid, _blocks(relaxed.matrix, relaxed.grid)
    delays, values = grid.cost(chain.c, Side.BELOW), np.zeros(len(grid))
    stops: list[Mask] = []
    mask = np.zeros(0, bool)
    for first, last, phase, risk in chain.stretches:
        here, matrix = grid.slices[phase], rows(phase)
        stopping = lam * (grid.corners[here] @ risk) if last else np.full(1, np.inf)  # T ≥ 1
        for time in range(last, first - 1, -1):
            waiting = matrix @ values
            waiting += delays[here]
            if (found := stopping <= waiting).tobytes() != mask.tobytes():
                mask = found
            stops.append(mask)
            np.minimum(waiting, stopping, out=waiting)
            if time % _LOOK_EVERY == 0 and np.array_equal(waiting, values[here]):
                stops += [mask] * (time - first)
                break
            values[here] = waiting
        effort.add((last - time + 1) * (matrix.nnz + 3 * len(mask)), calls=last - time + 1)
    return float(values[0]), stops[::-1]


def evaluate(
    grid: Grid, chain: FloatChain, stops: list[Mask], effort: Effort, keep: set[int] | None = None
) -> tuple[Performance, dict[int, Floats]]:
    """Bounds for the rule, on the chain's side, and its values at the times to keep."""
    whole = rule_matrix(grid, chain)
    rows, width = _blocks(whole, grid, chain.width), chain.width
    alphas, delays = values = np.zeros((2, len(grid) * width))
    kept, wanted = {}, sorted(keep or ())

    def keep_after(time: int) -> None:
        while wanted and wanted[-1] > time:
            kept[wanted.pop()] = values.T.reshape(-1, width, 2).copy()

    for first, last, phase, risk in chain.stretches:
        corners, matrix = grid.slices[phase], rows(phase)
        here, size = slice(corners.start * width, corners.stop * width), len(stops[last])
        risks, rates = np.tile(risk, size), np.tile(chain.c[phase], size)
        time, mask = last, None
        while time >= first:
            keep_after(time)
            if stops[time] is not mask:
                mask = stops[time]
                stopped = np.flatnonzero(np.repeat(mask, width))
                owed = risks[stopped]
            alpha, delay = times(matrix, alphas), times(matrix, delays)
            delay += rates
            alpha[stopped], delay[stopped] = owed, 0.0
            settled = time % _LOOK_EVERY == 0 and np.array_equal([alpha, delay], values[:, here])
            alphas[here], delays[here] = alpha, delay
            effort.add(2 * matrix.nnz + 4 * len(rates), calls=2)
            time -= 1
            while settled and time >= first and stops[time] is mask:
                time -= 1
    keep_after(-1)
    count = roundings(whole) * len(stops)
    bounds = (chain.side.exact(float(values[column, 0]), count) for column in (ALPHA, DELAY))
    return Performance(*bounds), kept


def _snapshot_times(horizon: int) -> set[int]:
    """The first time of each span. Spans are short near the horizon, where V changes fast."""
    marks, left = {0}, 1
    while left < horizon:
        marks.add(horizon - left)
        left += 1 + left // 3
    return marks


def _flows(
    relaxed: Relaxation, chain: FloatChain, stops: list[Mask], marks: set[int], effort: Effort
) -> dict[int, Floats]:
    """The mass that waits at each corner, summed over the span from each of these times."""
    grid, rows = relaxed.grid, _blocks(relaxed.matrix, relaxed.grid)
    onward = cache(lambda phase: rows(phase).T)
    flows = {}
    mass = np.eye(1, len(grid))[0]
    for time, stop in enumerate(stops):
        if time in marks:
            flow = flows[time] = np.zeros(len(grid))
        phase = chain.phases.at(time)
        waiting = np.where(stop, 0.0, mass[grid.slices[phase]])
        flow[grid.slices[phase]] += waiting
        mass = onward(phase) @ waiting
        effort.add(rows(phase).nnz + len(grid))
        if time % _LOOK_EVERY == 0 and mass.sum() < 1e-16:
            break
    return flows

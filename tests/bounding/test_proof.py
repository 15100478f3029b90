"""Each inequality that a bound rests on, checked again in rationals."""

import math
from fractions import Fraction

import long
import mpmath
import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import example, given, settings
from hypothesis import strategies as st
from reference import models

from exacttst import bounds
from exacttst.bounding.proof.channels import binned, informed
from exacttst.bounding.proof.evidence import Evidence
from exacttst.bounding.proof.lower import Relaxation
from exacttst.bounding.proof.rounding import TINY, Side
from exacttst.bounding.proof.setting import Setting
from exacttst.bounding.proof.upper import Run
from exacttst.bounding.search.effort import Effort
from exacttst.bounding.search.knots import quantizer
from exacttst.bounding.search.refining import Refiner
from exacttst.model.problem import untimed_chain

exactly = np.vectorize(mpq, otypes=[object])


def refined(problem):
    """The setting, and the proposal of the search's first round."""
    setting = Setting(problem)
    with np.errstate(all="ignore"):
        mesh = Refiner(Evidence(setting), Effort()).run(5.0, 1e-3, 1e-3).mesh
    return setting, mesh.proposal()


def exact_form(form, vector):
    return sum(vector[lump] * p for lump, p in form.items())


def exact_rows(matrix):
    """Each row as pairs of a column and an entry."""
    entries = list(zip(matrix.indices, map(mpq, matrix.data)))
    return [entries[start:end] for start, end in zip(matrix.indptr, matrix.indptr[1:])]


@given(st.integers(1, 10**30), st.integers(1, 10**30), st.integers(-400, 30))
def test_a_number_is_rounded_to_the_side_that_is_asked(top, bottom, power):
    value = mpq(top, bottom) * mpq(10) ** power
    assert Side.BELOW.double(value) <= value <= Side.ABOVE.double(value)
    assert value * mpq(999, 1000) < Side.BELOW.short(value, 4) <= value
    assert value <= Side.ABOVE.short(value, 4) < value * mpq(1001, 1000)


@given(st.lists(st.tuples(st.floats(TINY, 1e9), st.floats(TINY, 1)), min_size=1, max_size=40))
def test_a_sum_of_products_lies_between_its_two_roundings(pairs):
    computed = np.dot(*np.array(pairs).T)
    low, high = (float(side.beyond(computed, len(pairs))) for side in Side)
    assert low <= sum(mpq(x) * mpq(y) for x, y in pairs) <= high


@settings(max_examples=40)
@given(models())
@example(long.wear(20))
@example(long.shiryaev(20, rate="1e-200"))
def test_no_image_is_outweighed_by_its_corners(problem):
    setting, proposal = refined(problem)
    proposal.weights[::2, :, 0] *= 1.001  # Whatever weights are proposed.
    corners = exactly(proposal.corners)
    for y in range(proposal.weights.shape[1]):
        only_y = proposal.weights * (np.arange(proposal.weights.shape[1]) == y)[:, None]
        relaxed = Relaxation(setting.relaxed(()), proposal._replace(weights=only_y))
        for corner, phase, row in zip(corners, proposal.phase, exact_rows(relaxed.step.matrix)):
            image = [exact_form(form, corner) for form in setting.phases.layers[phase].matrices[y]]
            image += [0] * (len(corner) - len(image))
            assert np.all(sum(weight * corners[to] for to, weight in row) <= np.array(image))


@pytest.mark.parametrize("problem", [long.shiryaev(70), long.wear(12), long.line(40)], ids=str)
@pytest.mark.parametrize("lam", [0.3, 20.0, 1e9])
def test_the_lower_bound_is_just_below_the_exact_induction(problem, lam):
    setting, proposal = refined(problem)
    relaxed = Relaxation(setting.relaxed(()), proposal)
    rows, corners = exact_rows(relaxed.step.matrix), exactly(proposal.corners)
    values = [0] * len(rows)
    for time in reversed(range(problem.horizon)):
        phase, later = setting.phases.at(time), list(values)
        for k in np.flatnonzero(proposal.phase == phase):
            layer = setting.phases.layers[phase]
            happened = exact_form(layer.c, corners[k])
            waiting = happened + sum(weight * later[to] for to, weight in rows[k])
            stopping = mpq(lam) * (corners[k, : layer.width].sum() - happened) if time else math.inf
            values[k] = min(waiting, stopping)
    assert values[0] * (1 - mpq(1, 10**10)) < relaxed.by_induction(lam, None) <= values[0]


@pytest.mark.parametrize("problem", [long.shiryaev("inf"), long.wear("inf")], ids=str)
def test_each_fixed_point_that_is_accepted_holds_exactly(problem, monkeypatch):
    lower_check, upper_check, sides = Relaxation.by_fixed_point, Run._by_fixed_point, set()

    def recheck(step, cost, values, rows):
        for k, row in enumerate(exact_rows(step.matrix)):
            if rows[k] and values[k] < math.inf:
                stepped = mpq(cost[k]) + sum(weight * mpq(values[to]) for to, weight in row)
                assert step.side.value * (mpq(values[k]) - stepped) >= 0
        sides.add(step.side)

    def lower(self, lam, values):
        found = lower_check(self, lam, values)
        stopping = np.concatenate([self.stopping(lam, *each) for each in enumerate(self.chain.a)])
        recheck(self.step, self.delays, np.minimum(values, stopping), stopping >= 0)
        return found

    def upper(self, cost, values):
        if not math.isnan(found := upper_check(self, cost, values)):
            stopped = self.stopped_pairs()
            recheck(self.step, cost, np.where(stopped, cost, values), ~stopped)
        return found

    monkeypatch.setattr(Relaxation, "by_fixed_point", lower)
    monkeypatch.setattr(Run, "_by_fixed_point", upper)
    assert bounds(problem, lam=20, gap="1e-2").reached
    assert sides == set(Side)


def normal_overlap(first, second, odds):
    """∫ min(f₁, odds·f₂), from where the two densities cross."""
    (m, s), (n, t) = ([mpmath.mpmathify(Fraction(x)) for x in law] for law in (first, second))
    a, b = 1 / t**2 - 1 / s**2, 2 * (m / s**2 - n / t**2)
    c = n**2 / t**2 - m**2 / s**2 - 2 * mpmath.log(odds * s / t)
    roots = [-c / b] if a == 0 else []
    if a != 0 and b * b > 4 * a * c:
        roots = sorted((-b + sign * mpmath.sqrt(b * b - 4 * a * c)) / (2 * a) for sign in (1, -1))
    edges = [-mpmath.inf, *roots, mpmath.inf]

    def masses(mean, sd):
        return np.diff([mpmath.ncdf(edge, mean, sd) for edge in edges])

    return np.minimum(masses(m, s), odds * masses(n, t)).sum()


def poisson_overlap(first, second, odds):
    def mass(mean, k):
        return mpmath.exp(-mean) * mpmath.mpf(mean) ** k / mpmath.factorial(k)

    return sum(min(mass(first, k), odds * mass(second, k)) for k in range(250))


@pytest.mark.parametrize(
    ("make", "overlap", "laws"),
    [
        (long.normal, normal_overlap, [(0, 1), ("3/4", 1)]),
        (long.normal, normal_overlap, [(5, 2), (-1, "1/3")]),
        (long.normal, normal_overlap, [(0, 1), (0, 3)]),
        (long.normal, normal_overlap, [(0, 1), (30, 1)]),
        (long.poisson, poisson_overlap, [2, 4]),
        (long.poisson, poisson_overlap, [60, 45]),
        (long.poisson, poisson_overlap, [0, 3]),
    ],
)
def test_one_channel_tells_more_than_the_truth_and_the_other_less(make, overlap, laws):
    """Between two laws, more informative means a lower Bayes risk at all odds (Blackwell)."""
    process = untimed_chain(make(*laws)).process
    knots, cuts = quantizer(process, 12)
    channels = informed(process, knots), binned(process, cuts, Side.ABOVE)
    for odds in (Fraction(3, 2) ** power for power in range(-30, 31, 3)):
        with mpmath.workdps(60):
            truth = mpq(str(overlap(*laws, mpmath.mpf(odds.numerator) / odds.denominator)))
        more, less = (
            sum(min(first, odds * second) for first, second in channel) for channel in channels
        )
        assert more - mpq(1, 10**50) <= truth <= less + mpq(1, 10**50)

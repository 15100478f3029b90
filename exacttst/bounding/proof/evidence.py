"""What has been proven about a problem so far, and the bounds that follow from it.

Each line and rule enters through a check. Their α counts only the excess: the false alarms beyond
those that no rule avoids.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from gmpy2 import mpq

from exacttst.arithmetic import Interval
from exacttst.bounding.proof.lower import Interpolation, Relaxation, Watcher
from exacttst.bounding.proof.polygons import Line, Vertex, around, envelope, height, lower_hull
from exacttst.bounding.proof.recursion import require
from exacttst.bounding.proof.rounding import HUGE, TINY, Floats, Side, rational
from exacttst.bounding.proof.setting import Points, Setting
from exacttst.bounding.proof.supports import cautious, supports
from exacttst.bounding.proof.upper import Graph, Run, Solver
from exacttst.rules.bounded import BoundedRule, Corner, Filter, Tracks, automaton
from exacttst.rules.evaluation import performance
from exacttst.rules.exact import Component
from exacttst.rules.written import family_of

_DIGITS = 17
_IN_ORDER = "the lower bound is at most the upper one"


@dataclass(frozen=True, eq=False)
class ProvenRule:
    """A rule with upper bounds on its α and delay. `tracks` and `posteriors` only describe it."""

    alpha: mpq
    delay: mpq
    graph: Graph
    cuts: Points
    tracks: Tracks
    posteriors: Floats

    def filter(self) -> Filter:
        times: list[list[int]] = [[] for _ in self.graph.phase]
        for time, states in sorted(self.graph.switches.items()):
            for state in set(states.tolist()):
                times[state].append(time)
        corners = (
            Corner(() if own == [0] else tuple(row), tuple(own), float(f"{posterior:.12g}"))
            for row, own, posterior in zip(
                self.graph.successors.tolist(), times, self.posteriors, strict=True
            )
        )
        return Filter(self.tracks, self.cuts, tuple(corners))


Mixture = Sequence[tuple[mpq, ProvenRule]]


class Evidence:
    def __init__(self, setting: Setting) -> None:
        self.setting = setting
        self.lines = [Line(mpq(0), mpq(0))]
        self.rules: list[ProvenRule] = []
        """Only the corners of their lower hull are kept, by rising α."""
        # A count of 0 is the only measurement or count that some laws rule out and others do not.
        self.sure_cuts: Points = (mpq(1, 2),) if setting.process.laws else ()
        above = setting.read(self.sure_cuts, Side.ABOVE)
        self.supports = supports(above)
        self.cautious = Run(cautious(self.supports, above), above)
        self._least_cautious_delay = mpq(0)

    def relax(self, knots: Points, proposal: Interpolation) -> Relaxation:
        """Check a proposal. `add_line` then proves lines from it."""
        self._relaxation = Relaxation(self.setting.relaxed(knots), proposal)
        return self._relaxation

    def add_line(self, lam: float, values: Floats | None, watch: Watcher | None = None) -> Line:
        """Prove a line. With no deadline it takes proposed values, and else it can be watched."""
        require(lam == 0 or TINY <= lam <= HUGE, "λ is within the range of doubles")
        if self._relaxation.chain.is_endless:
            assert values is not None
            cost = self._relaxation.by_fixed_point(lam, values)
        else:
            cost = self._relaxation.by_induction(lam, watch)
        self.lines.append(Line(rational(lam), rational(cost)))
        return self.lines[-1]

    def add_rule(
        self, graph: Graph, cuts: Points, solve: Solver, tracks: Tracks, posteriors: Floats
    ) -> ProvenRule:
        """Bound a rule's α and delay, and keep a copy of it if it is on the hull."""
        switches = {time: np.array(states, np.intp) for time, states in graph.switches.items()}
        graph = Graph(np.array(graph.phase, np.intp), np.array(graph.successors, np.intp), switches)
        cuts = tuple(cuts) if self.setting.process.laws else ()
        found = Run(graph, self.setting.read(cuts, Side.ABOVE)).bounds(solve)
        require(np.isfinite(found).all(), "the rule stops, and answers all that can happen")
        alpha, delay = (Side.ABOVE.short(rational(each), _DIGITS) for each in found)
        rule = ProvenRule(alpha, delay, graph, cuts, tracks, np.array(posteriors))
        self.rules = lower_hull([*self.rules, rule])
        return rule

    def sharpen(self, rule: ProvenRule) -> None:
        """Replace the bound on a rule's α by its exact value. Y must have a finite alphabet."""
        problem = self.setting.problem
        alpha = performance(problem, automaton(rule.filter(), problem.symbols, problem.horizon))[0]
        excess = alpha - self.setting.least_alpha(alpha).lower
        self.rules = lower_hull([*self.rules, replace(rule, alpha=excess)])

    def is_delay_infinite(self) -> bool:
        """Say whether d(0) is infinite, because the rule without false alarms may never stop."""
        is_optimal = self.supports.is_exact and self.cautious.chain.is_endless
        return is_optimal and bool(self.cautious.trapped().any())

    def bound_cautious_delay(self, solve: Solver) -> None:
        """Prove a lower bound on d at the least α, where the cautious rule is the best."""
        require(self.supports.is_exact, "there are few supports")
        below = Run(self.cautious.rule, self.setting.read(self.sure_cuts, Side.BELOW))
        self._least_cautious_delay = rational(below.bounds(solve)[1])

    def at_alpha(self, alpha: mpq, digits: int) -> tuple[Interval, Mixture]:
        """Return bounds on d(α), and the mixture that has the upper one."""
        least = self.setting.least_alpha(alpha)
        parts = self._mixture(alpha - least.upper)
        heights = [cost - lam * (alpha - least.lower) for lam, cost in self.lines]
        lower = max(*heights, self._least_cautious_delay if alpha == least.lower else mpq(0))
        upper = sum((weight * rule.delay for weight, rule in parts), mpq(0))
        return _outwards(lower, upper, digits), parts

    def at_lambda(self, lam: mpq, digits: int) -> tuple[Interval, Mixture]:
        """Return bounds on the least delay + λ·α, which rises with λ, and the best rule."""
        least = self.setting.least_alpha()
        best = min(self.rules, key=lambda rule: rule.delay + lam * rule.alpha)
        lower = max(line.cost for line in self.lines if line.lam <= lam) + lam * least.lower
        upper = best.delay + lam * (best.alpha + least.upper)
        return _outwards(lower, upper, digits), [(mpq(1), best)]

    def polygons(self, digits: int) -> tuple[tuple[Vertex, ...], tuple[Vertex, ...]]:
        """Return a polygon below the curve and one above it, from the least α to 1."""
        lines, least = envelope(self.lines), self.setting.least_alpha()
        rules = [Vertex(rule.alpha, rule.delay) for rule in self.rules]
        require(all(height(lines, alpha) <= delay for alpha, delay in rules), _IN_ORDER)
        below = _polygon(lines, least.lower, Side.BELOW, digits)
        return below, _polygon(rules, least.upper, Side.ABOVE, digits)

    def _mixture(self, excess: mpq) -> Mixture:
        """Return one rule of the hull, or a coin between two, with at most this excess."""
        careful, hasty = around(self.rules, excess)
        require(careful.alpha <= excess, "some rule has so few false alarms")
        if careful is hasty or excess == careful.alpha:
            return [(mpq(1), careful)]
        # Whichever weight is the smaller is the one to round, towards fewer false alarms.
        weight = (excess - careful.alpha) / (hasty.alpha - careful.alpha)
        if 2 * weight < 1:
            weight = Side.BELOW.short(weight, _DIGITS)
        else:
            weight = 1 - Side.ABOVE.short(1 - weight, _DIGITS)
        return [(1 - weight, careful), (weight, hasty)]


def rule_of(setting: Setting, parts: Mixture, alpha: mpq | None) -> BoundedRule:
    problem, process = setting.problem, setting.process
    least = setting.least_alpha(alpha).upper
    mixture = tuple(Component(weight, least + rule.alpha, rule.delay) for weight, rule in parts)
    filters = tuple(rule.filter() for _, rule in parts)
    named = tuple(y for y in process.outputs if y not in process.laws)
    return BoundedRule(problem, problem.horizon, named, family_of(problem), mixture, filters)


def _outwards(lower: mpq, upper: mpq, digits: int) -> Interval:
    require(lower <= upper, _IN_ORDER)
    return Interval(Side.BELOW.short(lower, digits), Side.ABOVE.short(upper, digits))


def _polygon(corners: list[Vertex], least: mpq, side: Side, digits: int) -> tuple[Vertex, ...]:
    """Shorten the numbers. As d falls, moving both to one side moves a corner away from it."""
    moved = (
        Vertex(min(least + side.short(alpha, digits), mpq(1)), side.short(delay, digits))
        for alpha, delay in corners
    )
    end = Vertex(mpq(1), mpq(0))
    hull = lower_hull([*moved, end])
    return tuple(hull) if hull[-1] == end else (*hull, end)

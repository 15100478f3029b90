"""The α and delay of a rule with no deadline, from the expected visits to each pair of states.

The pairs fall into classes that lead to each other. Each class is one linear system, solved in
rationals once the classes that lead to it are. Most pairs have one way in, so their visits follow
from those of the pair before. Only the others, the junctions, are unknowns.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

import networkx as nx
from flint import fmpq_mat
from gmpy2 import mpq

from exacttst import progress
from exacttst.errors import TooDearToEvaluate
from exacttst.model.automata import Automaton
from exacttst.model.chain import Chain
from exacttst.model.flint_numbers import to_fmpq, to_mpq
from exacttst.resources import current_limits, how_to_raise


class _Node(NamedTuple):
    """A pair of the rule's state and the hidden state, at which the rule waits."""

    onward: dict[int, mpq]
    """The probability of going on to wait at each next node."""
    delay: mpq
    """What one visit adds to the delay, which is the probability that S has happened."""
    false_alarm: mpq
    """The probability of stopping at the next step, before S."""


class _Follower(NamedTuple):
    """A node whose expected visits are constant + factor × the visits of one junction."""

    junction: int
    factor: mpq
    constant: mpq


def long_run(chain: Chain, rule: Automaton) -> tuple[mpq, mpq | float]:
    """Return the exact α and delay of a rule with no deadline. The delay may be `math.inf`."""
    nodes = _nodes(chain, rule)
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_nodes_from(range(len(nodes)))
    graph.add_edges_from((k, to) for k, node in enumerate(nodes) for to in node.onward)
    condensed = nx.condensation(graph)
    classes = [condensed.nodes[each]["members"] for each in nx.topological_sort(condensed)]
    junctions = [_junctions(nodes, members) for members in classes]
    work = sum(_work(nodes, members, len(each)) for members, each in zip(classes, junctions))
    if work > current_limits().max_work * 10**6:
        raise TooDearToEvaluate(
            f"with no deadline the rule has too many states: {max(map(len, classes)):,} "
            "equations in one system; shorten its window or round its scores, give a horizon, "
            f"simulate it, or {how_to_raise('max_work')}"
        )

    arriving: dict[int, mpq] = defaultdict(mpq, {0: mpq(1)})
    alpha, delay, endless = mpq(0), mpq(0), False
    for done, members in enumerate(classes):
        progress.report("Evaluating", done, len(classes))
        staying = (sum(p for to, p in nodes[k].onward.items() if to in members) for k in members)
        if all(each == 1 for each in staying):  # The rule stays here for ever.
            endless = endless or any(nodes[k].delay for k in members)
            continue
        for k, visits in _visits(nodes, members, junctions[done], arriving).items():
            alpha += visits * nodes[k].false_alarm
            delay += visits * nodes[k].delay
            for to, p in nodes[k].onward.items():
                if to not in members:
                    arriving[to] += visits * p
    return alpha, math.inf if endless else delay


def _nodes(chain: Chain, rule: Automaton) -> list[_Node]:
    """List the nodes that the rule can reach, with the start as node 0.

    Time matters only until the lag has passed, so it is counted no further.
    """
    pending = [(0, rule.start, chain.start)]
    number = {pending[0]: 0}
    nodes = []
    for time, state, hidden in pending:
        later = min(time + 1, chain.process.lag)
        onward: dict[int, mpq] = defaultdict(mpq)
        false_alarm = mpq(0)
        for y, after, p in chain.moves(time, hidden):
            following, stop = rule.read(state, y)
            false_alarm += p * stop * (1 - chain.stopped_by(later, after))
            if stop != 1:
                pair = later, following, after
                if pair not in number:
                    number[pair] = len(pending)
                    pending.append(pair)
                onward[number[pair]] += p * (1 - stop)
        nodes.append(_Node(onward, chain.stopped_by(time, hidden), false_alarm))
        if len(pending) > (limit := current_limits().max_nodes):
            raise TooDearToEvaluate(
                f"the rule and the model have more than {limit:,} pairs of states; "
                f"give a horizon, or {how_to_raise('max_nodes')}"
            )
    return nodes


def _junctions(nodes: list[_Node], members: Collection[int]) -> list[int]:
    """Return the nodes of a class that do not have exactly one way in from that class.

    A class that is one plain cycle has none, so one of its nodes is made a junction.
    """
    ways_in = Counter(to for k in members for to in nodes[k].onward)
    return sorted(k for k in members if ways_in[k] != 1) or [min(members)]


def _work(nodes: list[_Node], members: Collection[int], unknowns: int) -> float:
    """Estimate the operations that it takes to solve one class.

    The formula is fitted to measured times. The numbers in the solution are about as long as the
    probabilities of all the nodes together.
    """
    lengths = (p.denominator.bit_length() for k in members for p in nodes[k].onward.values())
    bits = max(lengths, default=0)
    return 3 * math.pow(bits, 1.5) * len(members) * (math.pow(len(members), 1.5) + 2 * unknowns**2)


def _visits(
    nodes: list[_Node], members: Collection[int], junctions: list[int], arriving: dict[int, mpq]
) -> dict[int, mpq]:
    """Return the expected visits x to each node of a class, by solving x = arriving + x·P."""
    row = {k: index for index, k in enumerate(junctions)}
    system, right = fmpq_mat(len(row), len(row)), fmpq_mat(len(row), 1)
    for k, index in row.items():
        right[index, 0] = to_fmpq(arriving[k])
        system[index, index] = 1
    followers = {k: _Follower(index, mpq(1), mpq(0)) for k, index in row.items()}
    pending = list(junctions)
    for k in pending:
        junction, factor, constant = followers[k]
        for to, p in nodes[k].onward.items():
            if to in row:
                system[row[to], junction] -= to_fmpq(p * factor)
                right[row[to], 0] += to_fmpq(p * constant)
            elif to in members:
                followers[to] = _Follower(junction, p * factor, p * constant + arriving[to])
                pending.append(to)
    solution = [to_mpq(x) for x in system.solve(right).entries()]
    return {
        k: each.constant + each.factor * solution[each.junction] for k, each in followers.items()
    }

import json
import math

import check_sklearn
import networkx as nx
import pytest
from gmpy2 import mpq
from reference import DATA

from exacttst import InputError, WeightedTree, prune


def tree_of(weights):
    """Node k has the children 2k and 2k + 1."""
    graph = nx.DiGraph((k // 2, k) for k in weights if k > 1)
    graph.add_nodes_from((k, {"a": a, "b": b}) for k, (a, b) in weights.items())
    return graph


def test_the_kyphosis_tree_gives_the_published_complexity_parameters():
    case = json.loads((DATA / "kyphosis.json").read_text())
    graph = tree_of({int(k): (loss, 1) for k, loss in case["loss"].items()})
    result = prune(graph)
    assert [str(step.lam) for step in result.steps[1:]] == case["lambda"]
    found = [float(1 / (step.lam * 17)) for step in result.steps[1:]]
    assert found == pytest.approx(case["published_cp"], abs=1e-8)
    assert result.removed == ((), (2,), (1,))
    assert (len(graph), len(result.tree(1)), len(result.tree(2))) == (9, 3, 1)


def test_tied_subtrees_go_in_one_step_and_near_ties_do_not():
    weights = {1: (9, 0), 2: ("0.3", 1), 3: (0.1 + 0.2, 1)} | dict.fromkeys(range(4, 8), (0, 1))
    assert prune(tree_of(weights)).removed[1:3] == ((2,), (3,))
    assert set(prune(tree_of(weights | {3: ("3/10", 1)})).removed[1]) == {2, 3}


def test_the_quantities_of_the_paper():
    tree = WeightedTree(tree_of({1: (5, 0), 2: (1, 1), 3: (2, 1), 4: (1, 2), 5: (0, 1)}))
    assert (tree.a(), tree.b(), tree.cost(2), tree.cost(2, 2)) == (3, 4, 10, 5)
    assert (tree.g(), tree.g(2), tree.g(3)) == (mpq(4, 2), math.inf, 0)
    assert [set(tree.optimal_subtree(lam)) for lam in (1, 2, "inf")] == [{1}, {1, 2, 3}, {1, 2, 3}]


def test_a_deep_tree_needs_no_recursion():
    graph = nx.path_graph(5000, nx.DiGraph)
    graph.add_nodes_from((k, {"a": 5000 - k, "b": k}) for k in range(5000))
    assert [step.lam for step in prune(graph).steps] == [math.inf, 1]


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.DiGraph([(1, 2)]), "node 1 has no attribute a"),
        (nx.DiGraph([(1, 2), (3, 2)]), "node 2 has several parents"),
        (nx.DiGraph(), "0 roots"),
        (nx.Graph(), "DiGraph"),
        (tree_of({1: (1, 0), 2: (1, 1), 3: (1, 1)}), "node 1: its children's a"),
    ],
)
def test_what_is_no_weighted_tree_is_refused(graph, cause):
    with pytest.raises(InputError, match=cause):
        prune(graph)


@pytest.mark.parametrize("name", check_sklearn.DATA_SETS)
def test_scikit_learn_finds_the_same_pruning_path(name):
    found = check_sklearn.check(name)
    assert max(found.alpha_error, found.impurity_error) < 1e-12
    assert found.sklearn_steps >= found.distinct_alphas >= found.exact_steps > 1


def test_losses_that_grow_by_rounding_are_refused_with_the_amount_and_the_cure():
    with pytest.raises(InputError, match=r"by 4e-17 in 0\.6; that looks like rounding.*Fractions"):
        prune(tree_of({1: (0.6, 1), 2: (0.1 + 0.2, 1), 3: (0.3, 1)}))
    with pytest.raises(InputError, match=r"more than its own, by 0\.1$"):
        prune(tree_of({1: (0.6, 1), 2: (0.4, 1), 3: (0.3, 1)}))

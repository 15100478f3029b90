"""Check scikit-learn's cost-complexity pruning against `exacttst.prune` on exact impurities.

With a = a node's share of the Gini impurity and b = 1, the cost b + λa is λ times CART's cost at
ccp_alpha = 1/λ, and the paper's loop is weakest-link pruning.
"""

from fractions import Fraction
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
from sklearn import datasets
from sklearn.tree import DecisionTreeClassifier

import exacttst

DATA_SETS = ("iris", "wine", "breast_cancer", "digits")


class Finding(NamedTuple):
    exact_steps: int
    sklearn_steps: int
    distinct_alphas: int
    """More than `exact_steps` means that rounding has split a tie."""
    alpha_error: float
    impurity_error: float


def exact_tree(model: DecisionTreeClassifier, features: Any, labels: Any) -> nx.DiGraph:
    """The fitted tree, with impurities counted anew from the samples in each node."""
    tree, members = nx.DiGraph(), model.decision_path(features).toarray().T.astype(bool)
    for node, inside in enumerate(members):
        counts = np.bincount(labels[inside]).tolist()
        gini = 1 - sum(Fraction(count, sum(counts)) ** 2 for count in counts)
        tree.add_node(node, a=gini * Fraction(sum(counts), len(labels)), b=1)
        for child in (model.tree_.children_left[node], model.tree_.children_right[node]):
            if child >= 0:
                tree.add_edge(node, int(child))
    return tree


def check(name: str) -> Finding:
    features, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    model = DecisionTreeClassifier(random_state=0).fit(features, labels)
    path = model.cost_complexity_pruning_path(features, labels)
    steps = exacttst.prune(exact_tree(model, features, labels)).steps[1:]

    # scikit-learn prunes one node a step, so its last step at each alpha should give our tree.
    alpha_error, last_impurity = 0.0, {}
    for alpha, impurity in zip(path.ccp_alphas[1:], path.impurities[1:]):
        error, m = min((abs(float(alpha) * float(step.lam) - 1), step.m) for step in steps)
        alpha_error, last_impurity[m] = max(alpha_error, error), impurity
    impurity_error = max(
        abs(last_impurity.get(step.m, np.inf) / float(step.alpha) - 1) for step in steps
    )
    alphas = path.ccp_alphas[1:]
    return Finding(len(steps), len(alphas), len(set(alphas)), alpha_error, impurity_error)


if __name__ == "__main__":
    print(
        "| data | exact steps | scikit-learn's | distinct alphas | alpha error | impurity error |"
    )
    print("|---|---|---|---|---|---|")
    for name in DATA_SETS:
        print("| {} | {} | {} | {} | {:.0e} | {:.0e} |".format(name, *check(name)))

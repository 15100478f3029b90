"""min J_λ by backward induction in NumPy, as anyone might write it: an example to test.

exacttst fuzz --points -- python scripts/float_induction.py
"""

import json
import sys
from typing import Any

import numpy as np


def least_cost(tables: dict[str, Any], lam: float) -> float:
    """The least delay + λ·α of any rule, from the hidden chain."""
    horizon, lag = tables["horizon"], tables["lag"]
    transition = np.array(tables["transition"])
    stopped = np.array(tables["stopped"], dtype=float)

    # A row of histories[n] holds P(Yⁿ = y, state) for one y. During the lag, Bob sees nothing.
    histories = [np.eye(len(stopped))[:1]]
    for n in range(1, horizon + 1):
        after = np.einsum("hi,yij->hyj", histories[-1], transition).reshape(-1, len(stopped))
        histories.append(after if n > lag else histories[-1])

    def chance(n: int, event: Any) -> Any:
        """P(Yⁿ = y, and the event holds at time n). The chain runs behind the clock by the lag."""
        forecast = np.linalg.matrix_power(transition.sum(axis=0), min(n, lag))
        return histories[n] @ forecast @ event

    too_early = chance(horizon, 1 - stopped)
    value = np.zeros_like(too_early) if tables["timeout"] else lam * too_early
    for n in reversed(range(1, horizon)):
        stop = lam * chance(n, 1 - stopped)
        wait = chance(n, stopped) + value.reshape(len(stop), -1).sum(axis=1)
        value = np.minimum(stop, wait)
    return float(value.sum())


if __name__ == "__main__":
    question = json.load(sys.stdin)
    for lam in question["lambdas"]:
        print(least_cost(question["tables"], lam))

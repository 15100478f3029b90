"""A tracking problem that has been checked, and the hidden chain that is built from it."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from exacttst.display import abbreviated
from exacttst.errors import InputError, choices, expect, located, quoted
from exacttst.model.chain import Chain
from exacttst.model.mending import mend_model
from exacttst.model.numbers import NAME, as_text, is_infinity
from exacttst.model.prior import warn_of_rounded_prior
from exacttst.model.processes import MAX_HORIZON, build_process
from exacttst.model.schema import canonical
from exacttst.model.scope import Scope
from exacttst.model.stopping import Alphabet, build_stop
from exacttst.model.symbols import symbol, warn_of_twins


@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """A tracking problem, which is a process (X, Y), a stopping time S on X, and a horizon κ.

    The keywords are the keys of a model file, with dictionaries for its tables. A list, array,
    Series or DataFrame will do for a law or a matrix. A model that is not valid raises
    `InputError`.

    - `horizon` is κ, or `math.inf` for no deadline.
    - `source` is the law of X, and `channel` that of Y given X. In their place, `joint` gives an
      i.i.d. pair, and `change` a change-point problem.
    - `process={"law": f, "inputs": …, "outputs": …}` gives any process at all. f maps the past
      pairs to a dictionary from the next pair (x, y) to its probability.
    - `stop` is S. Beside the tables of a file, it may be `{"cdf": f}` or `{"composition": f}`,
      where f gives P(S ≤ n) from the tuple xⁿ or from the count of each symbol.
    - `parameters` maps names to values, and any number of the model may be an expression in them.
    - `normalize` mends the rows that miss 1 by rounding.
    - `name` is used in messages and titles.

    A problem never changes. It has the attributes `horizon`, `name`, `values` and `symbols`. The
    last is the alphabet of Y, which is empty if Y is a measurement or a count.

    >>> problem = Problem(
    ...     horizon=6, source={"pmf": ["4/5", "1/5"]}, channel={"bsc": 0.1}, stop={"hit": [1]}
    ... )
    >>> problem.symbols
    ('0', '1')
    """

    _model: dict[str, Any]
    name: str = field(compare=False)
    horizon: int | float
    symbols: tuple[str, ...]

    def __init__(self, *, name: str = "", **model: Any) -> None:
        with located(name):
            model = canonical(model)
            scope = Scope(model.get("parameters", {}))
            horizon = read_horizon(model["horizon"], scope)
            model["horizon"] = stored_horizon(horizon)
            if model.get("normalize"):
                mend_model(model, scope)
            vars(self).update(_model=model, name=name, horizon=horizon)
            chain = untimed_chain(self, scope)
            # This calls each function of the user's once, so that a faulty one is refused now.
            chain.moves(chain.process.lag, chain.start)
            vars(self).update(symbols=() if chain.process.laws else chain.process.outputs)
            for parameter in scope.values:
                parameter_range(self, parameter, scope)
            _warn_of_slips(model, chain, scope)

    @property
    def values(self) -> dict[str, mpq]:
        """The exact value of each parameter, by name."""
        return Scope(self._model.get("parameters", {})).values

    def replace(
        self, *, horizon: object = None, values: Mapping[str, object] | None = None
    ) -> "Problem":
        """Return the same model with another `horizon`, or other `values` for some parameters.

        >>> load("first-one").replace(horizon=3, values={"q": "1/2"})
        <Problem first-one, κ = 3, q = 1/2, p = 1/10>
        """
        return from_model(self._model, self.name, horizon, values)

    def to_dict(self) -> dict[str, Any]:
        """Return the model in the shape of its file, with its probabilities as text.

        >>> problem = load("first-one")
        >>> problem.to_dict()["source"]
        {'pmf': {'0': '1 - q', '1': 'q'}}
        >>> Problem(**problem.to_dict()) == problem
        True
        """
        return canonical(self._model) | {"horizon": stored_horizon(self.horizon)}

    def __hash__(self) -> int:
        return hash(_frozen(self._model))

    def __repr__(self) -> str:
        return f"<Problem {title(self)}>"


def _frozen(part: object) -> Hashable:
    if isinstance(part, dict):
        return frozenset((key, _frozen(value)) for key, value in part.items())
    if isinstance(part, list):
        return tuple(map(_frozen, part))
    return None if callable(part) else part  # A callable object need not be hashable.


def _warn_of_slips(model: Mapping[str, Any], chain: Chain, scope: Scope) -> None:
    """Warn of things that are valid in a model, but are seldom what was meant."""
    warn_of_twins(chain.process.inputs, "the source")
    if chain.process.outputs != chain.process.inputs:
        warn_of_twins(chain.process.outputs, "the output")
    if "prior" in model.get("change", {}) and not model.get("stop", {}).get("timeout", True):
        warn_of_rounded_prior(model["change"]["prior"], scope)


def from_model(
    model: object,
    name: str,
    horizon: object = None,
    values: Mapping[str, object] | None = None,
    *,
    normalize: bool = False,
) -> Problem:
    """Return the problem of a parsed model, with the user's horizon and values put in.

    They go in before the model is checked, so only the model that is solved has to be valid.
    """
    with located(name):
        clean = canonical(model)
        if normalize:
            clean["normalize"] = normalize
        if horizon is not None:
            clean["horizon"] = horizon
        for raw, value in dict(values or {}).items():
            parameter = known_parameter(clean.get("parameters", {}), raw)
            with located(f"parameters.{parameter}"):
                clean["parameters"][parameter]["value"] = as_text(value)
    return Problem(name=name, **clean)


def known_parameter(parameters: Mapping[str, object], raw: object) -> str:
    name = symbol(raw)
    if name not in parameters:
        raise InputError(f"unknown parameter {quoted(name)}; {choices(name, parameters)}")
    return name


def checked(problem: object) -> Problem:
    """Return a user's argument if it is a `Problem`, and else refuse it."""
    return expect(Problem, problem, ", such as load() returns")


def read_horizon(raw: object, scope: Scope) -> int | float:
    if (text := as_text(raw)) not in scope.values:
        if is_infinity(text):
            return math.inf
        if NAME.match(text) and not scope.values:
            raise InputError(f'horizon is {quoted(text)}; give a number, or "inf" for no deadline')
    return scope.integer(raw, "horizon", 1, MAX_HORIZON)


def stored_horizon(horizon: float) -> int | str:
    """Return the horizon as a file holds it. JSON has no infinity, so that becomes "inf"."""
    return "inf" if horizon == math.inf else int(horizon)


class NeedsBounds(InputError):
    """The exact method does not apply to this problem, but `bounds` does."""


def has_timeout(problem: Problem) -> bool:
    """Say whether S is cut off at a finite horizon."""
    timeout = checked(problem)._model.get("stop", {}).get("timeout", True)
    return bool(timeout) and problem.horizon != math.inf


def untimed_chain(problem: Problem, scope: Scope | None = None, *, endless: bool = False) -> Chain:
    """Return the chain of any problem, with S not cut off. Its own horizon means nothing.

    With `endless` it must serve every horizon, which a prior that ends early does not.
    """
    model = checked(problem)._model
    scope = scope or Scope(model.get("parameters", {}))
    process = build_process(model, scope, math.inf if endless else problem.horizon)
    rule = build_stop(model.get("stop", {"hit": ["after"]}), Alphabet(process.inputs), scope)
    return Chain(process, rule, MAX_HORIZON, timeout=False)


def build_chain(problem: Problem, scope: Scope | None = None) -> Chain:
    """Return the chain for the exact method, which needs a finite horizon and alphabet."""
    chain = untimed_chain(problem, scope)
    require_alphabet(problem)
    if not isinstance(problem.horizon, int):
        raise NeedsBounds("this needs a finite horizon; `bounds` takes a problem with no deadline")
    return Chain(chain.process, chain.stop, problem.horizon, has_timeout(problem))


def require_alphabet(problem: Problem) -> None:
    if not checked(problem).symbols:
        raise NeedsBounds(
            "this needs a finite alphabet; `bounds` and `simulate` take measurements and counts"
        )


def parameter_range(problem: Problem, name: str, scope: Scope | None = None) -> tuple[mpq, mpq]:
    """Return the ends of the open range in which a parameter may be varied."""
    parameters, key = problem._model["parameters"], f"parameters.{name}.range"
    scope = scope or Scope(parameters)
    low, high = (scope.constant(end, key) for end in parameters[name].get("range", (0, 1)))
    if low >= high:
        raise InputError(f"{key} is empty: {low} is not below {high}")
    return low, high


def stored_model(problem: Problem) -> dict[str, Any] | None:
    """Return the model for a JSON file, or None if Python functions define it."""
    model = problem.to_dict()
    tables = (table for table in model.values() if isinstance(table, dict))
    return None if any(callable(each) for table in tables for each in table.values()) else model


def title(problem: Problem, varied: Sequence[str] = ()) -> str:
    """Name the problem by its model, its horizon and the parameters that are not `varied`."""
    fixed = ((name, value) for name, value in problem.values.items() if name not in varied)
    values = (f"{name} = {abbreviated(value)}" for name, value in fixed)
    horizon = "no deadline" if problem.horizon == math.inf else f"κ = {problem.horizon}"
    return ", ".join(filter(None, [problem.name, horizon, *values]))


def change_point(
    *,
    horizon: object,
    prior: Iterable[object] | Callable[[int], object] | None = None,
    hazard: object = None,
    before: Mapping[str, object],
    after: Mapping[str, object],
    timeout: bool = True,
    parameters: Mapping[str, object] | None = None,
    normalize: bool = False,
) -> Problem:
    """Return a Bayesian change-point `Problem`, in which S is the time θ at which Y changes.

    This is the paper's example `eg:cp`.

    - `horizon` is κ, or `math.inf` for no deadline.
    - `prior` gives P(θ = n) from n = 1 on, as a list or a function. In its place, `hazard` gives
      the geometric prior with that probability of a change at each step.
    - `before` and `after` are the laws of Y before θ, and from θ on. Each is `{"pmf": …}`, or
      `{"initial": …, "transition": …}` for a Markov chain.
    - `timeout` cuts S off at κ. Without it S may come later, and α is at least P(S > κ).
    - `parameters` maps names to values, and any number may be an expression in them.
    - `normalize` mends the rows, and the prior, that miss 1 by rounding.

    >>> problem = change_point(
    ...     horizon=3, hazard="10%", before={"pmf": [0.8, 0.2]}, after={"pmf": [0.2, 0.8]}
    ... )
    >>> print(solve(problem).delay(0))
    29/100
    """
    change = {"prior": prior, "hazard": hazard, "before": before, "after": after}
    return Problem(
        horizon=horizon,
        parameters=parameters or {},
        normalize=normalize,
        change={key: value for key, value in change.items() if value is not None},
        stop={"hit": ["after"], "timeout": timeout},
    )

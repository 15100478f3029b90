"""A validated tracking problem."""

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
    """A process (X, Y), a stopping time S on X, and a horizon κ.

    The keywords are the keys of a model file, with dictionaries for its tables:

        Problem(horizon=6, source={"pmf": {0: "4/5", 1: "1/5"}}, channel={"bsc": 0.1},
                stop={"hit": [1]})

    A list, array, Series or DataFrame will do for a law or a matrix.

    Python adds `process={"law": f, "inputs": …, "outputs": …}`, where f maps the past pairs to the
    law of the next, and `stop={"cdf": f}` or `stop={"composition": f}`, where f gives P(S ≤ n)
    from xⁿ or from its counts. `name` is used in messages and titles.
    """

    _model: dict[str, Any]
    name: str = field(compare=False)
    horizon: int | float
    """The only float that it can be is `math.inf`, for no deadline."""
    symbols: tuple[str, ...]
    """The alphabet of Y. It is empty if Y is a measurement or a count."""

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
            chain.moves(chain.process.lag, chain.start)  # A first call of any function given.
            vars(self).update(symbols=() if chain.process.laws else chain.process.outputs)
            for parameter in scope.values:
                parameter_range(self, parameter, scope)
            _warn_of_slips(model, chain, scope)

    @property
    def values(self) -> dict[str, mpq]:
        """The value of each parameter."""
        return Scope(self._model.get("parameters", {})).values

    def replace(
        self, *, horizon: object = None, values: Mapping[str, object] | None = None
    ) -> "Problem":
        """The same model at another horizon, or with other values for some parameters."""
        return from_model(self._model, self.name, horizon, values)

    def to_dict(self) -> dict[str, Any]:
        """The model in the shape of its file: `Problem(**problem.to_dict()) == problem`."""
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
    """Valid models that are seldom what was meant."""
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
    """Overrides come before validation, so that only the model that is solved has to be valid."""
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
    return expect(Problem, problem, ", such as load() returns")


def read_horizon(raw: object, scope: Scope) -> int | float:
    if (text := as_text(raw)) not in scope.values:
        if is_infinity(text):
            return math.inf
        if NAME.match(text) and not scope.values:
            raise InputError(f'horizon is {quoted(text)}; give a number, or "inf" for no deadline')
    return scope.integer(raw, "horizon", 1, MAX_HORIZON)


def stored_horizon(horizon: float) -> int | str:
    """JSON has no infinity."""
    return "inf" if horizon == math.inf else int(horizon)


class NeedsBounds(InputError):
    """The exact method does not apply to this problem, but `bounds` does."""


def has_timeout(problem: Problem) -> bool:
    timeout = checked(problem)._model.get("stop", {}).get("timeout", True)
    return bool(timeout) and problem.horizon != math.inf


def untimed_chain(problem: Problem, scope: Scope | None = None) -> Chain:
    """The chain of any problem, with S not cut off. Its own horizon is of no account."""
    model = checked(problem)._model
    scope = scope or Scope(model.get("parameters", {}))
    process = build_process(model, scope, problem.horizon)
    rule = build_stop(model.get("stop", {"hit": ["after"]}), Alphabet(process.inputs), scope)
    return Chain(process, rule, MAX_HORIZON, timeout=False)


def build_chain(problem: Problem, scope: Scope | None = None) -> Chain:
    """The chain for the exact method, which needs finitely many histories."""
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
    parameters, key = problem._model["parameters"], f"parameters.{name}.range"
    scope = scope or Scope(parameters)
    low, high = (scope.constant(end, key) for end in parameters[name].get("range", (0, 1)))
    if low >= high:
        raise InputError(f"{key} is empty: {low} is not below {high}")
    return low, high


def stored_model(problem: Problem) -> dict[str, Any] | None:
    """The model for a JSON file, or None if Python functions define it."""
    model = problem.to_dict()
    tables = (table for table in model.values() if isinstance(table, dict))
    return None if any(callable(each) for table in tables for each in table.values()) else model


def title(problem: Problem, varied: Sequence[str] = ()) -> str:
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
    """Bayesian change-point detection (`eg:cp`): S is the time θ at which the law of Y changes.

    `prior` gives P(θ = n) from n = 1 on, as a list or a function; `hazard` gives a geometric
    prior instead. `before` and `after` are each `{"pmf": …}` or `{"initial": …, "transition": …}`,
    like the source of a model.
    `normalize` mends the rows, and the prior, that miss 1 by rounding.
    """
    change = {"prior": prior, "hazard": hazard, "before": before, "after": after}
    return Problem(
        horizon=horizon,
        parameters=parameters or {},
        normalize=normalize,
        change={key: value for key, value in change.items() if value is not None},
        stop={"hit": ["after"], "timeout": timeout},
    )

"""A validated tracking problem."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from gmpy2 import mpq

from exacttst.display import abbreviated
from exacttst.errors import InputError, choices, expect, located, quoted
from exacttst.model.chain import Chain
from exacttst.model.mending import mend_model
from exacttst.model.numbers import as_text
from exacttst.model.prior import warn_of_rounded_prior
from exacttst.model.processes import MAX_HORIZON, build_process
from exacttst.model.schema import canonical
from exacttst.model.scope import Scope
from exacttst.model.stopping import build_stop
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
    horizon: int
    symbols: tuple[str, ...]
    """The alphabet of Y."""

    def __init__(self, *, name: str = "", **model: Any) -> None:
        with located(name):
            model = canonical(model)
            scope = Scope(model.get("parameters", {}))
            model["horizon"] = scope.integer(model["horizon"], "horizon", 1, MAX_HORIZON)
            if model.get("normalize"):
                mend_model(model, scope)
            vars(self).update(_model=model, name=name, horizon=model["horizon"])
            chain = build_chain(self, scope)
            chain.moves(chain.process.lag, chain.start)  # A first call of any function given.
            vars(self).update(symbols=chain.process.outputs)
            for parameter in scope.values:
                parameter_range(self, parameter, scope)
            _warn_of_slips(model, chain, scope)

    @property
    def values(self) -> dict[str, mpq]:
        """The value of each parameter."""
        return Scope(self._model.get("parameters", {})).values

    def replace(
        self, *, horizon: int | None = None, values: Mapping[str, object] | None = None
    ) -> "Problem":
        """The same model at another horizon, or with other values for some parameters."""
        return from_model(self._model, self.name, horizon, values)

    def to_dict(self) -> dict[str, Any]:
        """The model in the shape of its file: `Problem(**problem.to_dict()) == problem`."""
        return canonical(self._model) | {"horizon": self.horizon}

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
    if "change" in model and not chain.timeout:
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


def build_chain(problem: Problem, scope: Scope | None = None) -> Chain:
    model = checked(problem)._model
    scope = scope or Scope(model.get("parameters", {}))
    process = build_process(model, scope, problem.horizon)
    stop = model.get("stop", {"hit": ["after"]})
    rule = build_stop(stop, process.inputs, scope)
    return Chain(process, rule, problem.horizon, stop.get("timeout", True))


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
    return ", ".join(filter(None, [problem.name, f"κ = {problem.horizon}", *values]))


def change_point(
    *,
    horizon: int,
    prior: Iterable[object] | Callable[[int], object],
    before: Mapping[Any, Any],
    after: Mapping[Any, Any],
    timeout: bool = True,
    parameters: Mapping[str, object] | None = None,
    normalize: bool = False,
) -> Problem:
    """Bayesian change-point detection (`eg:cp`): S is the time θ at which the law of Y changes.

    `prior` gives P(θ = n) from n = 1 on, as a list or a function. `before` and `after` are each
    `{"pmf": …}` or `{"initial": …, "transition": …}`, like the source of a model.
    `normalize` mends the rows, and the prior, that miss 1 by rounding.
    """
    return Problem(
        horizon=horizon,
        parameters=parameters or {},
        normalize=normalize,
        change={"prior": prior, "before": before, "after": after},
        stop={"hit": ["after"], "timeout": timeout},
    )

"""The rule behind a bound as one or two filters, whose size does not grow with the horizon."""

from itertools import pairwise
from typing import Any, get_args

from exacttst.display import exact, nearest_float
from exacttst.engine.beliefs import IMPOSSIBLE
from exacttst.errors import InputError, choices, located, quoted
from exacttst.formats.rulefile import fields
from exacttst.formats.rulefile.audit import audit
from exacttst.formats.rulefile.fields import field
from exacttst.model.laws import FAMILIES, Family
from exacttst.model.numbers import number
from exacttst.model.problem import read_horizon
from exacttst.model.processes import MAX_HORIZON, NOT_YET
from exacttst.model.scope import Scope
from exacttst.rules.bounded import BoundedRule, Corner, Filter, Tracks, filters_of
from exacttst.rules.written import family_of

KIND = "bounded rule"


def document(rule: BoundedRule) -> dict[str, object]:
    filters = (_stored(each) for each in filters_of(rule))
    return fields.heading(KIND, rule) | {"family": rule.family, "filters": filters}


def _stored(rule: Filter) -> dict[str, object]:
    return {
        "tracks": rule.tracks,
        "cuts": [exact(cut) for cut in rule.cuts],
        "next": [
            [None if to == IMPOSSIBLE else to for to in corner.following] for corner in rule.corners
        ],
        "switches": [corner.switches for corner in rule.corners],
        "posteriors": [corner.posterior for corner in rule.corners],
    }


def read(data: dict[str, Any]) -> BoundedRule:
    horizon = read_horizon(field(data, "horizon", str), Scope({}))
    family = None if data.get("family") is None else _one_of(FAMILIES, data, "family")
    symbols = fields.read_symbols(data, may_be_empty=family is not None)
    if family and symbols not in ((), (NOT_YET,)):
        raise InputError(f"a rule on {family} observations has no symbol but {NOT_YET}")
    problem = fields.read_problem(data)
    if problem:
        fits = family_of(problem) == family and (family or set(problem.symbols) == set(symbols))
        if problem.horizon != horizon or not fits:
            raise InputError("the horizon or the observations are not those of the model")

    mixture, filters = fields.read_mixture(data), []
    for index, stored in enumerate(field(data, "filters", list)):
        with located(f"filters[{index}]"):
            filters.append(_filter(stored, len(symbols), family))
    if len(filters) != len(mixture):
        raise InputError("there must be one filter for each part of the mixture")
    rule = BoundedRule(problem, horizon, symbols, family, mixture, tuple(filters), audit)
    fields.check_totals(data, rule)
    return rule


def _one_of(names: tuple[str, ...], table: object, key: str) -> Any:
    if (name := field(table, key, str)) not in names:
        raise InputError(f"{key} cannot be {quoted(name)}; {choices(name, names)}")
    return name


def _filter(stored: object, symbols: int, family: Family | None) -> Filter:
    tracks = _one_of(get_args(Tracks), stored, "tracks")
    cuts = tuple(number(cut, "cuts") for cut in field(stored, "cuts", list, may_be_empty=True))
    if cuts and not family:
        raise InputError("cuts are only for measurements and counts")
    if any(low >= high for low, high in pairwise(cuts)):
        raise InputError("cuts must rise")
    width = symbols + len(cuts) + 1 if family else symbols

    columns = [field(stored, key, list) for key in ("next", "switches", "posteriors")]
    count = len(columns[0])
    if any(len(column) != count for column in columns):
        raise InputError("next, switches and posteriors must have one entry for each corner")
    corners = []
    for index, (following, switches, posterior) in enumerate(zip(*columns)):
        with located(f"corner {index}"):
            corner = Corner(
                _indices(following, "next", count - 1),
                _indices(switches, "switches", MAX_HORIZON),
                nearest_float(Scope({}).probability(number(posterior, "posterior"), "posterior")),
            )
            _check(corner, width, is_first=index == 0)
        corners.append(corner)
    return Filter(tracks, cuts, tuple(corners))


def _indices(stored: object, key: str, greatest: int) -> tuple[int, ...]:
    def index(text: object) -> int:
        if text is None:
            return IMPOSSIBLE
        if isinstance(text, str) and text.isdecimal() and len(text) < 10 and int(text) <= greatest:
            return int(text)  # A file may have millions.
        return Scope({}).integer(number(text, key), key, 0, greatest)

    if not isinstance(stored, list):
        raise InputError(f"{key} cannot be {quoted(stored)}")
    return tuple(map(index, stored))


def _check(corner: Corner, width: int, *, is_first: bool) -> None:
    if any(earlier >= later for earlier, later in pairwise((-1, *corner.switches))):
        raise InputError("switches must be rising times")
    always_stops = corner.switches == (0,) and not is_first
    if len(corner.following) != width and not (always_stops and not corner.following):
        raise InputError(f"next must have {width} entries, one for each symbol or bin")

"""The statement and the proof of a theorem as JSON, and back. docs/formats.md lists the fields."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from gmpy2 import mpq

from exacttst.display import exact
from exacttst.model.numbers import number
from exacttst.parametric.algebra.ends import end_record, read_end
from exacttst.parametric.algebra.functions import Field, Function, RationalFunction, multiplied_out
from exacttst.parametric.algebra.line import Span
from exacttst.parametric.algebra.reading import function_of
from exacttst.parametric.horizon.checker.acceptance import formula_of
from exacttst.parametric.horizon.checker.proof import (
    Case,
    Certificate,
    Form,
    NodeFamily,
    Recurrence,
    Recurrences,
    TheoremStatement,
    WeightedSum,
)

Record = dict[str, Any]


def statement_record(statement: TheoremStatement, over: Field) -> Record:
    value, interval = statement.value, statement.interval
    return {
        "from": statement.start,
        "formula": value if isinstance(value, str) else None,
        "recurrences": None if isinstance(value, str) else _recurrences_record(value),
        "lower": end_record(interval.lower, over) if interval else None,
        "upper": end_record(interval.upper, over) if interval else None,
        "conditions": [multiplied_out(each) for each in statement.conditions],
    }


def _recurrences_record(value: Recurrences) -> Record:
    return {
        side: {name: [*map(exact, part)] for name, part in each._asdict().items()}
        for side, each in value._asdict().items()
    }


def proof_record(statement: TheoremStatement, cases: list[Case]) -> Record:
    text = cache(exact)

    def form(entries: Form) -> list[list[object]]:
        return [[i, j, text(x)] for (i, j), x in entries.items()]

    def sum_of(weights: WeightedSum) -> Record:
        of_forms = [[k, text(x)] for k, x in weights.forms.items()]
        return {"forms": of_forms, "products": form(weights.products)}

    def certificate(each: Certificate) -> Record:
        return {
            "unrolled": each.unrolled,
            "sample": [*map(text, each.sample)],
            "forms": [[*map(form, listed)] for listed in each.forms],
            "weights": [[*map(sum_of, listed)] for listed in each.weights],
        }

    def family(each: NodeFamily) -> Record:
        return {part: [*word] for part, word in each._asdict().items()}

    return {
        "cases": [
            {"leader": family(leader), "certificates": [*map(certificate, certificates)]}
            for leader, certificates in cases
        ],
        "rivals": [each and family(each) for each in statement.rivals],
    }


class RecordReader:
    """Reads a theorem's record. One of the wrong shape raises KeyError, TypeError or ValueError."""

    def __init__(self, over: Field) -> None:
        self._over = over
        self._function = cache(self._read_function)

    def _read_function(self, text: object) -> Function:
        if not isinstance(text, str):
            raise TypeError("an exact value must be text")
        return function_of(formula_of(text, self._over), self._over, 0)

    def statement(self, record: Mapping[str, Any], step: int | None) -> TheoremStatement:
        value = record["formula"]
        if value is None:
            sides = (record["recurrences"][side] for side in Recurrences._fields)
            value = Recurrences(*map(self._recurrence, sides))
        elif not isinstance(value, str):
            raise TypeError("the formula must be text")
        interval = None
        if len(self._over.names) == 1:
            ends = (record["lower"], record["upper"])
            interval = Span(*(read_end(self._function(x["polynomial"]), x) for x in ends))
        conditions = tuple(map(self._condition, record["conditions"]))
        below, above = (each and _family(each) for each in record["proof"]["rivals"])
        return TheoremStatement(
            step, _whole(record["from"]), value, interval, conditions, (below, above)
        )

    def _recurrence(self, record: Mapping[str, Any]) -> Recurrence:
        return Recurrence(*(tuple(map(self._function, record[x])) for x in Recurrence._fields))

    def _condition(self, text: object) -> RationalFunction:
        if isinstance(condition := self._function(text), mpq):
            raise ValueError("a condition names no parameter")
        return condition

    def cases(self, record: Mapping[str, Any]) -> list[Case]:
        return [
            Case(_family(each["leader"]), [*map(self._certificate, each["certificates"])])
            for each in record["proof"]["cases"]
        ]

    def _certificate(self, record: Mapping[str, Any]) -> Certificate:
        return Certificate(
            _whole(record["unrolled"]),
            tuple(map(number, record["sample"])),
            [[*map(self._form, listed)] for listed in record["forms"]],
            [[*map(self._weights, listed)] for listed in record["weights"]],
        )

    def _form(self, entries: list[list[object]]) -> Form:
        return {(_whole(i), _whole(j)): self._function(x) for i, j, x in entries}

    def _weights(self, record: Mapping[str, Any]) -> WeightedSum:
        of_forms = {_whole(k): self._function(x) for k, x in record["forms"]}
        return WeightedSum(of_forms, self._form(record["products"]))


def _whole(value: object) -> int:
    """The reader of JSON files keeps each number as its text."""
    if not re.fullmatch(r"[0-9]{1,5}", str(value)):
        raise ValueError("a count must be a whole number below 100,000")
    return int(str(value))


def _family(record: Mapping[str, Any]) -> NodeFamily:
    family = NodeFamily(*(tuple(record[part]) for part in NodeFamily._fields))
    if not all(move is None or isinstance(move, str) for move in family.word(1)):
        raise TypeError("a move must be a symbol or null")
    return family

"""The tidy file of a sweep, in CSV or JSON Lines: one line a row, and a point's rows together."""

import csv
import io
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import IO, Any

from exacttst.display import printable
from exacttst.errors import InputError, located
from exacttst.files import FORMAT, PathLike, path_text, writing
from exacttst.report.records import inert
from exacttst.results.steps import COLUMNS

Point = tuple[str, ...]
"""A horizon and the parameters' values, as exact text."""
Append = Callable[[Point, Sequence[Mapping[str, Any]]], None]

_JSON_START = '{"horizon": '
_RESULTS = ("m", *COLUMNS, *(f"{name}_float" for name in COLUMNS), "format", "sweep", "error")


class SweepFile:
    def __init__(self, path: PathLike, names: Sequence[str], fingerprint: str) -> None:
        self.path, self.fingerprint = path_text(path), fingerprint
        self.is_csv = self.path.lower().endswith(".csv")
        if not self.is_csv and not self.path.lower().endswith(".jsonl"):
            raise InputError(f"{self.path}: a sweep's file must end in .csv or .jsonl")
        taken = ("horizon", *_RESULTS)
        self.keys = ["horizon", *(f"parameters.{x}" if x in taken else x for x in names)]
        self.columns = [*self.keys, *_RESULTS]

    @contextmanager
    def resumed(self, points: Sequence[Point]) -> Iterator[tuple[list[Point], Append]]:
        """The points still to do, and a function that adds a point's rows."""
        remaining = dict.fromkeys(points)
        with writing(self.path) as draft:
            draft.write(",".join(self.columns) + "\n" if self.is_csv else "")
            for point, failed, lines in self._finished():
                if not (failed and point in remaining):
                    draft.writelines(lines)
                    remaining.pop(point, None)
        with open(self.path, "a", encoding="utf-8") as file:

            def append(point: Point, rows: Sequence[Mapping[str, Any]]) -> None:
                file.writelines(self._line(point, row) for row in rows)
                file.flush()

            yield [*remaining], append

    def _line(self, point: Point, row: Mapping[str, Any]) -> str:
        cells = dict.fromkeys(self.columns) | dict(zip(self.keys, point)) | dict(row)
        cells |= {"horizon": int(point[0]), "format": FORMAT, "sweep": self.fingerprint}
        if not self.is_csv:
            return (
                json.dumps({key: None if x == math.inf else x for key, x in cells.items()}) + "\n"
            )
        cells["error"] = inert(printable(cells["error"] or ""))
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(cells.values())
        return line.getvalue()

    def _finished(self) -> Iterator[tuple[Point, bool, list[str]]]:
        """Each point that was written to its end: an error, a single d(α), or a delay of 0."""
        if not os.path.isfile(self.path):
            return
        with open(self.path, encoding="utf-8-sig", errors="replace") as file, located(self.path):
            lines: list[str] = []
            for line, row in self._rows(file):
                lines.append(line)
                if row["m"] in (None, "") or row["delay"] == "0":
                    yield tuple(str(row[key]) for key in self.keys), bool(row["error"]), lines
                    lines = []

    def _rows(self, file: IO[str]) -> Iterator[tuple[str, dict[str, Any]]]:
        foreign = "is not from this sweep, so the file was left as it is; choose another name"
        if self.is_csv and (header := file.readline()) and header != ",".join(self.columns) + "\n":
            raise InputError(f"the header {foreign}")
        for number, line in enumerate(file, 1 + self.is_csv):
            is_ours = number > 1 or (_JSON_START.startswith(line[:12]) and line[-1] != "}")
            if is_ours and not line.endswith("\n"):
                return  # The interruption came in the middle of this line.
            try:
                cells = zip(self.columns, line.rstrip("\n").split(",", len(self.columns) - 1))
                row = dict(cells) if self.is_csv else json.loads(line)
            except (ValueError, RecursionError):
                row = None
            if (
                not isinstance(row, dict)
                or [*row] != self.columns
                or row["sweep"] != self.fingerprint
            ):
                raise InputError(f"line {number} {foreign}")
            yield line, row

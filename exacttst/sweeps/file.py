"""The file of a sweep, which can be resumed. No whole result is ever removed from it.

A point is done when the file has all its rows, in whatever order. Any other point is solved again,
and only the rows that it lacks are added. A lock lets only one sweep at a time write to the file.
"""

import io
import math
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import IO

from filelock import FileLock, Timeout

from exacttst.display import exact
from exacttst.errors import InputError, located, quoted
from exacttst.files import FORMAT, PathLike, destination, path_text, write_errors, writing
from exacttst.model.numbers import integer, is_infinity, number
from exacttst.sweeps.formats import Csv, Format, JsonLines, StoredRow, foreign_error

Point = tuple[str, ...]
"""One point of the grid: a horizon and then the parameters' values, all as exact text."""
Cells = Mapping[str, object]
Append = Callable[[Point, Sequence[Cells]], None]

_BOOKKEEPING = ("format", "sweep", "error")
_NUMBER = re.compile(r"-?[0-9]+(/[0-9]+|([.,][0-9]+)?(e[+-]?[0-9]+)?)|inf(inity)?", re.IGNORECASE)


@dataclass
class _PointProgress:
    """What the file holds of one point. A point that has a single row holds it as step 0."""

    steps: set[int] = field(default_factory=set)
    last: int | None = None
    """The number of the point's last step, once that row has been seen."""

    @property
    def is_done(self) -> bool:
        return self.last is not None and all(m in self.steps for m in range(self.last + 1))


class SweepFile:
    """Reads what an earlier run left in the file, and appends the rows of further points.

    `names` are the swept parameters, and `results` the columns that follow them. Every row carries
    the `fingerprint` of its sweep. If a point has several rows, the column `m` numbers them, and
    the last is known by its delay of 0.
    """

    def __init__(
        self, path: PathLike, names: Sequence[str], results: Sequence[str], fingerprint: str
    ) -> None:
        self.path, self.fingerprint = path_text(path), fingerprint
        taken = ("horizon", *results, *_BOOKKEEPING)
        self._keys = ["horizon", *(f"parameters.{x}" if x in taken else x for x in names)]
        self._exact = [name for name in results if not name.endswith("_float")]
        self._delay = "upper" if "upper" in results else "delay"
        self._progress: dict[Point, _PointProgress] = defaultdict(_PointProgress)
        self._format = _format_for(self.path, [*self._keys, *results, *_BOOKKEEPING])

    @contextmanager
    def resumed(self, points: Sequence[Point]) -> Iterator[tuple[list[Point], Append]]:
        """Lock and tidy the file. Yield the points still to do, and a function that adds rows."""
        with _sole_writer(self.path):
            with writing(self.path) as draft, located(self.path), self._open_old() as old:
                draft.write(self._format.start(old))
                draft.writelines(self._rows_to_keep(old, set(points)))
            yield [point for point in points if not self._progress[point].is_done], self._append

    def _open_old(self) -> IO[str]:
        if not os.path.isfile(self.path):
            return io.StringIO()
        return open(self.path, encoding="utf-8", errors="surrogateescape")

    def _rows_to_keep(self, old: IO[str], grid: Collection[Point]) -> Iterator[str]:
        """Yield the text of each old row, except for failures that will be tried again.

        This also records which steps of each point the file holds.
        """
        for row in self._format.rows(old):
            if not _is_fingerprint(row.cells["sweep"], self.fingerprint):
                cause = " (the model, the swept names, --alpha or --gap differ)"
                raise foreign_error(f"line {row.line_number}", cause)
            self._require_numbers(row)
            values = (exact(number(row.cells[key], key)) for key in self._keys[1:])
            point = (horizon_text(row.cells["horizon"]), *values)
            if any(row.cells[name] for name in self._exact):
                self._record(self._progress[point], row.cells)
            elif point in grid or not row.cells["error"]:
                continue
            # An error's text may not be UTF-8, if it was cut short or saved by another program.
            yield row.text.encode(errors="surrogateescape").decode(errors="backslashreplace")

    def _require_numbers(self, row: StoredRow) -> None:
        for name in (*self._keys, *self._exact):
            cell = row.cells[name].strip()
            if (cell or name in self._keys) and not _NUMBER.fullmatch(cell):
                raise InputError(
                    f"line {row.line_number} has {quoted(cell)} for {name}, which is not a number; "
                    "did a spreadsheet make a fraction a date? The file was left as it is"
                )

    def _record(self, progress: _PointProgress, cells: Mapping[str, str]) -> None:
        m = integer(cells.get("m") or 0, "m")
        progress.steps.add(m)
        if not cells.get("m") or re.fullmatch(r"0([.,]0+)?", cells[self._delay].strip()):
            progress.last = m

    def _append(self, point: Point, rows: Sequence[Cells]) -> None:
        fixed = dict(zip(self._keys, point)) | {
            "horizon": "inf" if point[0] == "inf" else int(point[0]),
            "format": FORMAT,
            "sweep": self.fingerprint,
        }
        held = self._progress[point].steps
        lines = (self._format.line({**row, **fixed}) for row in rows if row.get("m") not in held)
        with write_errors(self.path), open(self.path, "a", encoding="utf-8") as file:
            file.writelines(lines)


def horizon_text(horizon: object) -> str:
    """Write a horizon as it stands in a `Point`: as an exact number, or as "inf"."""
    return "inf" if is_infinity(horizon) else exact(number(horizon))


def _format_for(path: str, columns: Sequence[str]) -> Format:
    if path.lower().endswith(".csv"):
        return Csv(columns)
    if path.lower().endswith(".jsonl"):
        return JsonLines(columns)
    raise InputError(f"{path}: a sweep's file must end in .csv or .jsonl")


def _is_fingerprint(cell: str, fingerprint: str) -> bool:
    """Tell whether a cell holds this fingerprint, even if a spreadsheet has rounded it.

    About one fingerprint in a hundred looks like a number, and a spreadsheet saves it as one.
    """
    if cell.strip() == fingerprint:
        return True
    try:
        return math.isclose(float(cell.replace(",", ".")), float(fingerprint), rel_tol=1e-5)
    except ValueError:
        return False


@contextmanager
def _sole_writer(path: str) -> Iterator[None]:
    """Hold a lock beside the file. The system releases it if the process is killed."""
    with write_errors(path):
        folder, name = os.path.split(destination(path))
        lock_path = os.path.join(folder, f".{name}.lock")
        lock = FileLock(lock_path, timeout=0)
        try:
            while not _acquire(lock, lock_path):
                lock.release()
        except Timeout:
            raise InputError(
                f"{path}: another sweep is writing to it; wait for that one, or choose another name"
            ) from None
    try:
        yield
    finally:
        with suppress(OSError):
            os.unlink(lock_path)
        lock.release()


def _acquire(lock: FileLock, lock_path: str) -> bool:
    """Take the lock, and tell whether it guards anything.

    It does not if the last holder has removed the lock's file meanwhile. A removed file never gets
    its name back. So if the name leads to the same open file before and after, that is the file
    which was locked.
    """
    with open(lock_path, "ab") as before:
        lock.acquire()
        try:
            return os.path.samestat(os.fstat(before.fileno()), os.stat(lock_path))
        except FileNotFoundError:
            return False

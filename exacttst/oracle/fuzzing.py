"""Run someone's program on generated problems, and shrink the first one that it fails."""

import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, NamedTuple

from exacttst import progress
from exacttst.errors import ExactTSTError, InputError, how_it_ended, quoted
from exacttst.files import FORMAT, decode
from exacttst.model.problem import Problem
from exacttst.oracle.claims import parse_claim
from exacttst.oracle.comparison import compare
from exacttst.oracle.generation import Family
from exacttst.oracle.vectors import question
from exacttst.resources import MIB

_MAX_OUTPUT = 64 * MIB
_SHRINK_SECONDS = 60


class Failure(NamedTuple):
    kind: str
    """One of crash, hang and garbage, or the verdict of `compare`."""
    message: str
    problem: Problem


@dataclass(frozen=True)
class Program:
    """A command that reads one problem as JSON and prints its steps. No shell is involved."""

    command: Sequence[str]
    timeout: float
    strict: bool = False
    rtol: object = None
    atol: object = None

    def check(self, problem: Problem) -> Failure | None:
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as out,
            tempfile.TemporaryFile() as err,
        ):
            given.write(json.dumps({"format": FORMAT, **question(problem)}).encode() + b"\n")
            given.seek(0)
            status = self._run(given, out, err)
            if _size(out) + _size(err) > _MAX_OUTPUT:
                return Failure("garbage", f"Garbage: over {_MAX_OUTPUT // MIB} MiB of it.", problem)
            out.seek(0)
            err.seek(max(0, _size(err) - 1000))
            printed, complaint = out.read(), err.read().decode(errors="replace").strip()
        if status is None:
            return Failure("hang", f"Hang: no answer within {self.timeout:g} s.", problem)
        if status:
            return Failure("crash", f"Crash: {how_it_ended(status)}.\n{complaint}".strip(), problem)
        try:
            claim = parse_claim(decode(printed, "the output"))
            if claim.single_point:
                raise InputError("it is one point, not a list of steps")
        except ExactTSTError as error:
            shown = quoted(printed.decode(errors="replace"))
            return Failure("garbage", f"Garbage: {error}.\nThe output was {shown}.", problem)
        result = compare(problem, claim, rtol=self.rtol, atol=self.atol)
        passed = result.passes(strict=self.strict)
        return None if passed else Failure(result.verdict, result.message, problem)

    def _run(self, given: IO[bytes], out: IO[bytes], err: IO[bytes]) -> int | None:
        """The exit status, or None if the program had to be ended."""
        try:
            child = subprocess.Popen(
                self.command, stdin=given, stdout=out, stderr=err, start_new_session=True
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot run {quoted(self.command[0])}: {cause}") from None
        deadline = time.monotonic() + self.timeout
        try:
            while time.monotonic() < deadline and _size(out) + _size(err) <= _MAX_OUTPUT:
                with suppress(subprocess.TimeoutExpired):
                    return child.wait(0.01)
            return None
        finally:
            if hasattr(os, "killpg"):  # Whatever the program has started goes with it.
                with suppress(ProcessLookupError, PermissionError):
                    os.killpg(child.pid, signal.SIGKILL)
            child.kill()
            child.wait()


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


def fuzz(program: Program, family: Family, count: int, seed: int) -> Failure | None:
    for index, chosen in enumerate(family.sample(count, seed)):
        progress.report("Testing", index, count)
        if failure := program.check(family.replay(chosen)):
            return _shrink(program, family, chosen, failure)
    return None


def _shrink(program: Program, family: Family, chosen: dict[str, int], failure: Failure) -> Failure:
    """Lower one choice at a time, the horizon first, while the program fails in the same way."""
    deadline = time.monotonic() + (
        3 * program.timeout if failure.kind == "hang" else _SHRINK_SECONDS
    )
    tried, improved = [failure.problem], True
    while improved:
        improved = False
        for index, name in enumerate(sorted(chosen, key=lambda name: name != "horizon")):
            progress.report("Shrinking", index, len(chosen))
            for value in range(min(chosen[name], 4)):
                problem = family.replay(chosen | {name: value})
                if problem in tried or time.monotonic() > deadline:
                    continue
                tried.append(problem)
                smaller = program.check(problem)
                if smaller and smaller.kind == failure.kind:
                    chosen, failure, improved = chosen | {name: value}, smaller, True
                    break
    return failure

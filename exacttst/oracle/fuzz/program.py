"""Run a user's program once. No shell is involved, and nothing that it starts outlives it."""

import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO, Literal

from exacttst.errors import InputError, how_it_ended, quoted
from exacttst.resources import MIB

_MAX_OUTPUT = 64 * MIB


class NoAnswer(Exception):
    """The program gave nothing that could be judged. `kind` says why."""

    def __init__(self, kind: Literal["crash", "hang", "garbage"], cause: str) -> None:
        super().__init__(f"{kind.capitalize()}: {cause}".strip())
        self.kind = kind


@dataclass(frozen=True)
class Program:
    """A command that is run anew for each question, and may take `timeout` seconds."""

    command: Sequence[str]
    timeout: float

    def __call__(self, question: str) -> bytes:
        """Return what the program prints when it reads this text, or raise `NoAnswer`."""
        with (
            tempfile.TemporaryFile() as given,
            tempfile.TemporaryFile() as out,
            tempfile.TemporaryFile() as err,
        ):
            given.write(question.encode())
            given.seek(0)
            status = self._run(given, out, err)
            if _size(out) + _size(err) > _MAX_OUTPUT:
                raise NoAnswer("garbage", f"over {_MAX_OUTPUT // MIB} MiB of it.")
            if status is None:
                raise NoAnswer("hang", f"no answer within {self.timeout:g} s.")
            if status:
                err.seek(max(0, _size(err) - 1000))
                complaint = err.read().decode(errors="replace").strip()
                raise NoAnswer("crash", f"{how_it_ended(status)}.\n{complaint}")
            out.seek(0)
            return out.read()

    def _run(self, given: IO[bytes], out: IO[bytes], err: IO[bytes]) -> int | None:
        """Return the exit status, or None if the program took too long or printed too much."""
        deadline = time.monotonic() + self.timeout
        try:
            child = subprocess.Popen(
                self.command, stdin=given, stdout=out, stderr=err, start_new_session=True
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"cannot run {quoted(self.command[0])}: {cause}") from None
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

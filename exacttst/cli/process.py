"""The standard streams and the signals, however the process was started."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from exacttst.errors import InputError


class _ClosedOutput(io.TextIOBase):
    """An error only for a command that has something to print."""

    def write(self, text: str) -> int:
        raise InputError("standard output is closed")


def prepare_streams() -> None:
    """Files and pipes get UTF-8, whatever the locale. A terminal keeps the encoding it can show."""
    if sys.stdout is None:
        sys.stdout = _ClosedOutput()
    if sys.stderr is None:
        sys.stderr = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def settle_streams() -> None:
    """Python flushes the streams as it exits, and changes the exit status if that fails."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Let `kill` and a closed terminal unwind the command, as Ctrl-C does."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():
            for each in signal.Signals:
                if each.name in ("SIGTERM", "SIGHUP") and signal.getsignal(each) == signal.SIG_DFL:
                    signal.signal(each, signal.default_int_handler)
                    restore.callback(signal.signal, each, signal.SIG_DFL)
        yield

"""Make the standard streams and the signals behave, however the process was started."""

import io
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from exacttst.errors import InputError


class _ClosedOutput(io.TextIOBase):
    """Stands in for a closed standard output, so that only a command that prints will fail."""

    def write(self, text: str) -> int:
        raise InputError("standard output is closed")


def prepare_streams() -> None:
    """Make standard output UTF-8 whatever the locale, unless it is a terminal.

    A terminal keeps the encoding that it can show. A stream that is closed gets a stand-in.
    """
    if sys.stdout is None:
        sys.stdout = _ClosedOutput()
    if sys.stderr is None:
        sys.stderr = io.StringIO()
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def settle_streams() -> None:
    """Flush the streams, and redirect any that fails to the null device.

    Python flushes them again as it exits, and would change the exit status if that failed.
    """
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

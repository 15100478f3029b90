"""One sweep at a time writes to a file."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from filelock import FileLock, Timeout

from exacttst.errors import InputError
from exacttst.files import destination, write_errors


@contextmanager
def sole_writer(path: str) -> Iterator[None]:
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
    """False if the last holder removed the lock's file meanwhile, so that it guards nothing.

    A removed file never gets its name back. So if the name leads to the same open file before and
    after, that is the file which was locked.
    """
    with open(lock_path, "ab") as before:
        lock.acquire()
        try:
            return os.path.samestat(os.fstat(before.fileno()), os.stat(lock_path))
        except FileNotFoundError:
            return False

"""Numbered lines of a text, or of a stream that may still be arriving.

A detector must answer each line as it comes, so it can never wait for the next one. But a file
arrives in large pieces, and the lines that are already here often show what the first one means.
`Lines.arrived` gives those without waiting.
"""

import codecs
from collections import deque
from collections.abc import Iterable, Iterator
from io import BufferedIOBase
from itertools import islice
from typing import NamedTuple, Self

from exacttst.files import decode

_PIECE_BYTES = 2**16
_LOOKAHEAD = 50
"""The most lines that `Lines.arrived` shows. More would inform a guess better, but slow it."""


class NumberedLine(NamedTuple):
    """One line without its line end. The first line of a file has the number 1."""

    number: int
    text: str


class Lines:
    """An iterator of lines, which can show what has arrived and take lines back."""

    def __init__(self, pieces: Iterable[str]) -> None:
        """Read from pieces of text, each of which must end where a line does."""
        self._pieces = iter(pieces)
        self._waiting: deque[NumberedLine] = deque()
        self._count = 0

    @classmethod
    def of_stream(cls, stream: BufferedIOBase, name: str) -> Self:
        """Read a stream in any encoding that a file may have. A warning calls it by `name`."""
        return cls(_decoded_pieces(stream, name))

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> NumberedLine:
        if not self._waiting:
            texts = next(self._pieces).removesuffix("\n").split("\n")
            self._waiting.extend(NumberedLine(*pair) for pair in enumerate(texts, self._count + 1))
            self._count += len(texts)
        return self._waiting.popleft()

    def arrived(self) -> list[NumberedLine]:
        """Return the next few lines that can be had without waiting, and leave them unread."""
        return list(islice(self._waiting, _LOOKAHEAD))

    def put_back(self, *lines: NumberedLine) -> None:
        """Make these lines the next to be read, in the order given."""
        self._waiting.extendleft(reversed(lines))


def _decoded_pieces(stream: BufferedIOBase, name: str) -> Iterator[str]:
    """Yield the whole lines of each piece that the stream delivers, as text."""
    held, ended_in_return = b"", False
    piece = stream.read1(_PIECE_BYTES)
    if piece.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or b"\0" in piece[:4]:
        # UTF-16 and UTF-32 come from a saved file, and cannot be cut at the byte of a line end.
        yield decode(piece + stream.read(), name)
        return
    while piece:
        # The two bytes of a Windows line end may come in different pieces.
        held += piece.removeprefix(b"\n") if ended_in_return else piece
        ended_in_return = piece.endswith(b"\r")
        if end := max(held.rfind(b"\n"), held.rfind(b"\r")) + 1:
            yield decode(held[:end], name)
            held = held[end:]
        piece = stream.read1(_PIECE_BYTES)
    if held:
        yield decode(held, name)

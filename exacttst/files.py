"""The one place that reads users' files and writes ours.

Decimals in JSON and TOML are kept as the text that was written, so none passes through a float.
"""

import codecs
import errno
import json
import os
import re
import secrets
import shutil
import stat
import tomllib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import IO, Any

from exacttst.errors import InputError, LimitError, expect, located, quoted
from exacttst.resources import MIB, current_limits, how_to_raise

PathLike = str | os.PathLike[str]
FORMAT = 1
"""The version of every JSON document that we write."""

_MARKS = [  # UTF-32 comes first: its little-endian mark begins with that of UTF-16.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_TOML_PIECE = re.compile(
    r'''"""(?s:.*?)"""|\'\'\'(?s:.*?)\'\'\'|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?|\#.*'''
    r"|(?P<word>[\w\u0300-\u036f-]++)(?P<key>(?=[ \t]*+[=.\]]))?|(?P<space>[^\S\n])"
)
"""This matches a string or a comment, which must stay as it is, or else a word or a blank."""


def path_text(path: object) -> str:
    """Return a path as a string, and refuse an argument that is neither a string nor a Path."""
    return expect(str, os.fspath(path) if isinstance(path, os.PathLike) else path, " or a Path")


def read_text(path: PathLike, *, most_mib: int | None = None) -> str:
    """Return a file's text. Its size is limited by `most_mib`, or else by `max_file_size`."""
    limit = most_mib or current_limits().max_file_size
    data = bytearray()
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit * MIB
            while not too_large and (piece := file.read(MIB)):  # A pipe has no size to ask for.
                data += piece
                too_large = len(data) > limit * MIB
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large:
        hint = "" if most_mib else f"; {how_to_raise('max_file_size')}"
        raise LimitError(f"the file is larger than {limit} MiB{hint}")
    return decode(data, os.fspath(path))


def decode(data: bytes | bytearray, name: str) -> str:
    """Decode a file's bytes, and make each of its line ends a line feed.

    UTF-8, UTF-16 and UTF-32 are recognized. Anything else is read as Windows-1252, with a warning
    that calls the file by `name`.
    """
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    # In UTF-16 with no mark, one of the two bytes of each ASCII letter is 0.
    if encoding is None and even + odd > 1:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(f"not {encoding} text: {error.reason} at byte {error.start}") from None
        warnings.warn(f"{name} is not UTF-8, so it was read as Windows-1252", stacklevel=2)
        text = data.decode("cp1252", errors="backslashreplace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def parse_json(text: str) -> Any:
    """Parse JSON, keeping each number as its text. A key that is given twice is refused."""

    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"the key {quoted(key)} is given twice")
            result[key] = value
        return result

    try:
        return json.loads(
            text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=table
        )
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error}") from None
    except RecursionError:
        raise LimitError("brackets are nested too deeply") from None


def parse_json_or_lines(text: str) -> Any:
    """Parse one JSON document, or JSON Lines, which gives the list of its lines' values."""
    numbered = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if len(numbered) < 2:
        return parse_json(text)
    try:
        values = [parse_json(numbered[0][1])]
    except InputError:  # The first line is only the start of a document.
        return parse_json(text)
    for number, line in numbered[1:]:
        with located(f"line {number}"):
            values.append(parse_json(line))
    return values


def parse_toml(text: str) -> dict[str, Any]:
    """Parse TOML, keeping each decimal as its text.

    Two things that people type are accepted beyond the standard: bare keys outside ASCII, such as
    ε, and no-break spaces between words.
    """

    def standard(piece: re.Match[str]) -> str:
        if piece["space"]:
            return " "
        return f'"{piece[0]}"' if piece["key"] is not None and not piece[0].isascii() else piece[0]

    # The time that tomllib takes grows with the square of the number of dots in a key.
    if re.search(r"(?:\.[\w\"' -]++){200}", re.sub(r"#.*", "", text)):
        raise LimitError("keys are nested too deeply")
    try:
        return tomllib.loads(
            text if text.isascii() else _TOML_PIECE.sub(standard, text),
            parse_float=lambda number: number.replace("_", ""),
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_toml_hint(text, str(error))}") from None
    except RecursionError:
        raise LimitError("brackets are nested too deeply") from None
    except ValueError:
        raise InputError("an integer of more than 4,300 digits must be in quotes") from None


def parse_json_or_toml(text: str, name: str) -> Any:
    """Parse text as JSON if it begins with a brace or its file's name says so, and else as TOML."""
    is_json = text.lstrip().startswith("{") or name.lower().endswith(".json")
    return parse_json(text) if is_json else parse_toml(text)


def _toml_hint(text: str, message: str) -> str:
    """Return advice to add to an error message of tomllib."""
    if "overwrite" in message or "twice" in message or "Duplicate" in message:
        return "; a key is given twice"
    if not (place := re.search(r"line (\d+)", message)):
        return ""
    line = text.split("\n")[int(place[1]) - 1].strip()
    return f' in {quoted(line)}; fractions, expressions and names need straight quotes, as "1/3"'


def check_format(document: Mapping[str, Any]) -> None:
    """Refuse a document that a later version wrote."""
    if (version := document.get("format", FORMAT)) not in (FORMAT, f"{FORMAT}", f"{FORMAT}.0"):
        raise InputError(f"format is {quoted(version)}, but this version reads format {FORMAT}")


@contextmanager
def writing(path: PathLike, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Open a file for writing, so that a failure leaves any old file of that name whole.

    The block writes to a draft beside the file, which takes its place at the end. A pipe, a device
    or an open descriptor such as /dev/stdout is written to directly.
    """
    path = path_text(path)
    mode, encoding = ("wb", None) if binary else ("w", "utf-8")
    with write_errors(path):
        target = destination(path)
        if (descriptor := _descriptor(target)) is not None:
            with open(descriptor, mode, encoding=encoding, closefd=False) as file:
                yield file
        elif os.path.exists(target) and not os.path.isfile(target):
            with open(target, mode, encoding=encoding) as file:
                yield file
        else:
            with _replacing(target) as draft, open(draft, mode, encoding=encoding) as file:
                yield file
                file.flush()
                os.fsync(file.fileno())


@contextmanager
def write_errors(path: str) -> Iterator[None]:
    """Raise an `InputError` that names the path if the system refuses a write in the block."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
    except UnicodeEncodeError as error:
        line = error.object.strip()
        raise InputError(f"{path}: cannot be written: {quoted(line)} is not UTF-8") from None


def destination(path: str) -> str:
    """Return the real path that a write would reach, or raise the OSError that it would meet.

    `realpath` alone would take `file/` and `missing/../file` for `file`, and would go on through
    /dev/stdout to a file that the shell has opened.
    """
    while True:
        with suppress(FileNotFoundError):
            os.stat(path)  # This refuses a loop of links, and a file in the place of a folder.
        folder, name = os.path.split(path)
        os.stat(folder or os.curdir)
        path = os.path.join(os.path.realpath(folder), name)
        if _descriptor(path) is not None or not os.path.islink(path):
            return path
        path = os.path.join(os.path.dirname(path), os.readlink(path))


def _descriptor(path: str) -> int | None:
    """Return the number of the open file that a path such as /dev/fd/1 stands for, if any."""
    folder, name = os.path.split(path)
    return int(name) if name.isdecimal() and folder == os.path.realpath("/dev/fd") else None


@contextmanager
def _replacing(target: str) -> Iterator[str]:
    """Yield the name of a draft, which takes the target's place if the block succeeds."""
    if os.path.exists(target) and _is_read_only(target):
        raise PermissionError(errno.EACCES, "the file is read-only")
    folder = os.path.dirname(target)
    draft = os.path.join(folder, f".exacttst-{secrets.token_hex(6)}.part")
    try:
        yield draft
        if os.path.exists(target):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        with suppress(FileNotFoundError):
            os.unlink(draft)
    _flush_folder(folder)


def _is_read_only(path: str) -> bool:
    """Say whether a file must be spared. Even root spares one that nobody may write to."""
    anyone = stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH
    return not (os.access(path, os.W_OK) and os.stat(path).st_mode & anyone)


def _flush_folder(folder: str) -> None:
    with suppress(OSError):  # Windows and some network drives cannot do this.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

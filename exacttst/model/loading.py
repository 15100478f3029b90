"""Model files, and the examples that ship with the package."""

import os
from collections.abc import Mapping
from pathlib import Path

from exacttst.errors import InputError, choices, located
from exacttst.files import (
    PathLike,
    parse_json_or_toml,
    path_text,
    read_text,
)
from exacttst.model.problem import Problem, from_model

MAX_MODEL_MIB = 8
_EXAMPLES = Path(__file__).with_name("examples")


def examples() -> dict[str, str]:
    """The text of each bundled model, by name."""
    return {path.stem: path.read_text("utf-8") for path in sorted(_EXAMPLES.glob("*.toml"))}


def load(
    model: PathLike,
    *,
    horizon: object = None,
    values: Mapping[str, object] | None = None,
    normalize: bool = False,
) -> Problem:
    """Read a TOML or JSON model file or, if there is no such file, the example of that name.

    `normalize` mends the rows that miss 1 by rounding, as that key does in the file.
    """
    name = path_text(model)
    with located(name):
        if os.path.exists(name) and not os.path.isdir(name):
            text = read_text(name, most_mib=MAX_MODEL_MIB)
        elif name in (bundled := examples()):
            text = bundled[name]
        else:
            raise InputError(f"no such file or example; {choices(name, bundled)}")
        data = parse_json_or_toml(text, name)
    return from_model(data, name, horizon, values, normalize=normalize)

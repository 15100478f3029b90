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
    """Return the text of each bundled model, by name. `load` takes any of these names.

    >>> print(examples()["first-one"])
    # The first 1 of an i.i.d. bit stream, seen through a binary symmetric channel.
    horizon = 6
    ...
    """
    return {path.stem: path.read_text("utf-8") for path in sorted(_EXAMPLES.glob("*.toml"))}


def load(
    model: PathLike,
    *,
    horizon: object = None,
    values: Mapping[str, object] | None = None,
    normalize: bool = False,
) -> Problem:
    """Return the `Problem` in a model file, or one of the bundled examples.

    `model` is the path of a TOML or JSON file or, if there is no such file, a name in `examples()`.
    `horizon` takes the place of the model's own, and may be "inf" for no deadline. `values` maps
    names of parameters to other values. `normalize` mends the rows that miss 1 by rounding, as that
    key does in the file.

    >>> load("first-one", horizon=8, values={"p": "5%"})
    <Problem first-one, κ = 8, q = 1/5, p = 1/20>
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

import io
import json
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from exacttst.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=100,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, *words):
        """Exit status 2 and one line, which has these words."""
        one_line = self.err.count("\n") == 1 and not self.out
        return self.status == 2 and one_line and all(word in self.err for word in words)


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command in this process, in an empty folder. The first argument is split at spaces."""
    monkeypatch.chdir(tmp_path)

    def run(command, *more, stdin=""):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        return Run(main([*command.split(), *map(str, more)]), *capsys.readouterr())

    return run

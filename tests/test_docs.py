"""The examples in the manual run, and print what they show. "..." stands for output left out.

A `console` block holds commands, a `pycon` block a Python session, and a block with title="NAME"
is saved as that file.
"""

import doctest
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from reference import ROOT

import exacttst
from exacttst.cli import _MODULES, _exacttst

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TEXT = {page.name: page.read_text(encoding="utf-8") for page in PAGES}
BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.MULTILINE | re.DOTALL)


def run(cli, line):
    feed, _, line = line.rpartition(" | ")
    program, *arguments = [sys.executable if x == "python" else x for x in shlex.split(line)]
    if program in ("exacttst", "scripts/run"):
        result = cli("", *arguments, stdin=feed.removeprefix("echo "))
        return result.out + result.err
    return subprocess.run([program, *arguments], capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    "page", [name for name in TEXT if re.search("```(console|pycon)", TEXT[name])]
)
def test_the_examples_of_a_page(cli, page):
    Path("scripts").symlink_to(ROOT / "scripts")
    names = {}
    for language, title, body in BLOCK.findall(TEXT[page]):
        if title:
            Path(title).write_text(body, encoding="utf-8")
        elif language == "console":
            for line, shown in re.findall(
                r"^\$ (.*)\n((?:[^$].*\n|\n)*?)(?=\$ |\Z)", body, re.MULTILINE
            ):
                printed = run(cli, line)
                assert doctest.OutputChecker().check_output(
                    shown, printed, doctest.ELLIPSIS | doctest.DONT_ACCEPT_BLANKLINE
                ), printed
        elif language == "pycon":
            session, report = doctest.DocTestParser().get_doctest(body, names, page, None, 0), []
            doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(
                session, out=report.append, clear_globs=False
            )
            assert not report, "".join(report)
            names = session.globs


@pytest.mark.parametrize("page", PAGES, ids=TEXT)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", TEXT[page.name])
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_reference_has_every_public_name_command_and_flag():
    assert [name for name in exacttst.__all__ if f"`{name}" not in TEXT["python.md"]] == []
    for name in _MODULES:
        options = [each.opts[0] for each in _exacttst.get_command(None, name).params]
        words = [name, *(each for each in options if each.startswith("--"))]
        assert [word for word in words if f"`{word}" not in TEXT["commands.md"]] == []


@pytest.mark.parametrize("page", TEXT)
def test_links_lead_to_headings(page):
    for target, anchor in re.findall(r"\]\((?:docs/)?([\w.-]*)#([^)]+)\)", TEXT[page]):
        headings = re.findall(r"(?m)^#+ (.*)", TEXT[target or page])
        assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings]

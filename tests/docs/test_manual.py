"""The manual's commands run, its links lead somewhere, and the docstrings' examples hold."""

import doctest
import importlib
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT, module, tool
from manual import PAGES, TEST_TOOLS, blocks, follow, prose, terminal

import graypoint
from graypoint.cli.arguments import build_parser
from graypoint.daemon import Config
from graypoint.picker.app import create_app

README = ROOT / "README.md"
TUTORIAL = ROOT / "docs" / "tutorial.md"
PYTHON = ROOT / "docs" / "python.md"
OTHER_PROGRAMS = ROOT / "docs" / "other-programs.md"
PACKAGE = Path(graypoint.__file__).parent
WITH_EXAMPLES = sorted(
    ".".join(("graypoint", *each.relative_to(PACKAGE).with_suffix("").parts))
    for each in PACKAGE.rglob("*.py")
    if ">>> " in each.read_text(encoding="utf-8")
)
needs_posix = pytest.mark.skipif(sys.platform == "win32", reason="the manual's commands are for a POSIX shell")


def each_of(pages):
    return pytest.mark.parametrize("document", pages, ids=lambda each: each.name)


@needs_posix
@pytest.mark.slow
@each_of([README, TUTORIAL, PYTHON, OTHER_PROGRAMS])
def test_every_block_runs_in_a_fresh_folder(document):
    """With the graypoint that is under test. The next test also runs the lines that install one."""
    shutil.copytree(ROOT / "examples", "examples", ignore=shutil.ignore_patterns("node_modules"))
    installs = {
        "make run": "graypoint watch",
        "make demo": "graypoint demo",
        "make test": ":",
        "pipx": ":",
        "source": ":",
    }
    follow(document, terminal(TEST_TOOLS), installs)


@needs_posix
@pytest.mark.slow
@each_of([README, TUTORIAL])
def test_every_block_runs_to_the_letter_in_a_fresh_clone(document, tmp_path, monkeypatch):
    module("pipx")
    tool("make")
    subprocess.run([tool("git"), "clone", "--quiet", ROOT, "clone"], check=True)
    (tools := tmp_path / "tools").mkdir()
    (tools / "pipx").symlink_to(TEST_TOOLS / "pipx")
    monkeypatch.chdir("clone")
    places = {name: str(tools) for name in ("PIPX_HOME", "PIPX_BIN_DIR", "PIPX_MAN_DIR")}
    one_file = {"PYTEST_ADDOPTS": "tests/core/test_picks.py", "PYTHON": sys.executable}  # or it would test itself
    follow(document, terminal(tools, **places, **one_file), {})


@each_of(PAGES)
def test_every_link_leads_somewhere(document):
    for target in re.findall(r"\]\(([^)]+)\)", prose(document)):
        name, _, anchor = target.partition("#")
        path = document.parent / name if name else document
        assert path.exists(), target
        headings = re.findall(r"^#+ (.+)", prose(path), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], (
            target
        )


@each_of(PAGES)
def test_the_files_and_commands_that_it_names_exist(document):
    sources = subprocess.check_output([tool("git"), "-C", ROOT, "ls-files"], text=True).split()
    for name in re.findall(r"[\w/]+\.py\b", document.read_text(encoding="utf-8")):
        assert any(f"/{each}".endswith(f"/{name.lstrip('/')}") for each in sources), name
    for line in (line for language, text in blocks(document) if language == "sh" for line in text.splitlines()):
        if line.startswith("graypoint "):
            build_parser().parse_args(shlex.split(re.split(" [|<>] ", line)[0], comments=True)[1:])


def test_every_route_is_described():
    Path("inbox").mkdir()
    text = (ROOT / "docs" / "http-api.md").read_text(encoding="utf-8")
    rules = [each.rule.replace("<key>", "<id>") for each in create_app(Config(), "token").url_map.iter_rules()]
    routes = {re.sub(r"^/api(/photos/<id>(?=/))?", "", each) for each in rules if each.startswith("/api/")}
    assert routes - {"/photos/<id>"} == set(re.findall(r"`(/(?!api)[\w/<>]+)`", text))


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    failed, attempted = doctest.testmod(importlib.import_module(name))
    assert (failed, bool(attempted)) == (0, True)

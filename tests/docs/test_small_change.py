"""Follows "A small change" of docs/developing.md on a copy of the package."""

import os
import re
import shutil
from pathlib import Path

from helpers import PICK, ROOT, levels_apart, put, run, saved, shown

import graypoint


def changed_package():
    """The environment in which graypoint runs with the page's diff applied."""
    package = Path("changed/graypoint").absolute()
    shutil.copytree(Path(graypoint.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    manual = (ROOT / "docs" / "developing.md").read_text(encoding="utf-8")
    (diff,) = re.findall(r"```diff\n(.*?)```", manual, re.DOTALL)
    for hunk in diff.split("+++ core/")[1:]:
        name, *lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if line[0] in " -")
        after = "".join(line[1:] for line in lines if line[0] in " +")
        file = package / name.strip()
        source = file.read_text(encoding="utf-8")
        assert source.count(before) == 1, f"the manual's lines are not in {file.name}"
        file.write_text(source.replace(before, after), encoding="utf-8")
    return os.environ | {"PYTHONPATH": str(package.parent)}


def test_the_new_key_caps_the_strength():
    sidecars = {
        "capped": PICK | {"max_strength": 0.5},
        "half": PICK | {"strength": 0.5},
        "whole": PICK,
        "capped_auto": {"max_strength": 0.5},
        "half_auto": {"strength": 0.5},
    }
    for name, sidecar in sidecars.items():
        put(f"in/{name}.png", saved("png"))
        put(f"in/{name}.json", sidecar)
    run("correct", "in", "-o", "out", env=changed_package())
    assert levels_apart(shown("out/capped.png"), shown("out/half.png")) == 0
    assert levels_apart(shown("out/capped.png"), shown("out/whole.png")) > 10
    assert levels_apart(shown("out/capped_auto.png"), shown("out/half_auto.png")) == 0

"""One module removes and replaces files, and only with proof."""

import ast
import sys

import pytest
from helpers import ROOT, posix_only, put

from graypoint.storage import ChangedError, content_hash, disposal

PACKAGES = ("cli", "core", "daemon", "export", "models", "photos", "picker", "training")
DESTRUCTIVE = {"unlink", "rmtree", "rmdir", "removedirs", "rename", "renames", "truncate", "write_bytes", "write_text"}
BY_MODULE = {"os": {"remove", "replace"}, "shutil": {"move"}, "Path": {"replace"}}
OURS = [content_hash([b"ours"])]


def destructive_lines(source):
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Attribute(attr=name) if name in DESTRUCTIVE:
                yield node.lineno
            case ast.Attribute(value=ast.Name(id=module), attr=name) if name in BY_MODULE.get(module, ()):
                yield node.lineno
            case ast.ImportFrom(module=module) if module in BY_MODULE:
                yield from (node.lineno for each in node.names if each.name in DESTRUCTIVE | BY_MODULE[module])
            case ast.Call(func=ast.Attribute(attr="replace"), args=[_]):  # a string's takes two
                yield node.lineno
            case ast.Call(func=ast.Name(id="open"), args=[_, ast.Constant(value=str(mode)), *_]) if "w" in mode:
                yield node.lineno
            case ast.Call(func=ast.Attribute(attr="open"), args=[ast.Constant(value=str(mode)), *_]) if "w" in mode:
                yield node.lineno


def test_no_other_module_removes_or_replaces():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    found = {each.relative_to(ROOT).as_posix() for each in files if any(destructive_lines(each.read_text("utf-8")))}
    assert found == {"core/storage/disposal.py"}


@pytest.mark.parametrize(
    "line",
    ["a.unlink()", "a.replace(b)", "os.replace(a, b)", "from os import remove", "shutil.rmtree(a)", "a.open('wb')"],
)
def test_the_check_sees(line):
    assert [*destructive_lines(line)] == [1]


def test_only_vouched_content_goes(tmp_path):
    theirs = put(tmp_path / "a", "theirs")
    new = put(tmp_path / "new", "new")
    receipt = disposal.read_back(put(tmp_path / "copy", "ours"), OURS[0])
    for attempt in (
        lambda: disposal.remove_own(theirs, OURS),
        lambda: disposal.replace_own(new, theirs, OURS),
        lambda: disposal.remove_original(theirs, receipt),
    ):
        with pytest.raises(ChangedError):
            attempt()
    with pytest.raises(FileExistsError):
        disposal.replace_own(new, theirs, [])
    with pytest.raises(ValueError, match="not a temporary"):
        disposal.discard(theirs)
    with pytest.raises(OSError, match="differs"):
        disposal.read_back(theirs, OURS[0])
    assert theirs.read_text() == "theirs"
    disposal.remove_original(put(theirs, "ours"), receipt)
    assert not theirs.exists()


@posix_only
def test_a_link_to_the_original_is_no_copy(tmp_path):
    (tmp_path / "link").symlink_to(put(tmp_path / "a", "ours"))
    with pytest.raises(OSError, match="not there"):
        disposal.read_back(tmp_path / "link", OURS[0])


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS cannot tell")
def test_a_file_that_is_open_for_writing_stays(tmp_path):
    with put(tmp_path / "a", "ours").open("ab"), pytest.raises(ChangedError):
        disposal.remove_own(tmp_path / "a", OURS)

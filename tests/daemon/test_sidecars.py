"""Sidecars and config as people write them."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT, put, visible_files
from hypothesis import given
from hypothesis import strategies as st

from graypoint import PickError, Recipe, UsageError
from graypoint.daemon.config import Config, load_config
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.sidecars.lookup import instructions_for
from graypoint.daemon.sidecars.parser import parse_sidecar, read_sidecar, to_fields

TAKEOUT = {"title": "a.jpg", "photoTakenTime": {"timestamp": "1"}}
CLEAN = '{"x": 120, "y": 80}'


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(each) for each in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        '{\r\n"X": "120",\r\n" y": 80.0,\r\n}\r\n',
        "{x: 120, 'y': 80} // the wall",
        "{“x”: 120, “y”: 80}",
        '{"pixel": [120, 80]}',
        '{"points": [{"X": 120, "y": 80}]}',
        '{"x": 120, "y": 80, "rgb": null, "radius": null, "reference": null, "strength": null, "model": null}',
        "[120, 80]",
        "[[120.4, 80]]",
    ],
)
def test_every_spelling_gives_the_clean_result(tmp_path, content):
    assert read_sidecar(put(tmp_path / "a.json", content)) == Recipe(points=((120, 80),))


@pytest.mark.parametrize("rgb", [[201, 170, 140], ["201", 170.0, 140], "#C9aa8c", "rgb(201, 170, 140)"])
def test_rgb(rgb):
    assert parse_sidecar(json.dumps({"rgb": rgb})) == Recipe(rgb=(201, 170, 140))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"x": 1, "y": ', "not valid JSON"),
        ("", "empty"),
        ("null", "holds None"),
        ("[7]", "a point is"),
        ('{"x": 1}', "y is missing"),
        ('{"x": 1, "X": 2, "y": 3}', "given twice"),
        ('{"x": true, "y": 3}', "x is True"),
        ('{"x": NaN, "y": 3}', "x is nan"),
        ('{"x": "1,200", "y": 3}', "x is '1,200'"),
        ('{"x": "1.200", "y": 3}', "could mean two things"),
        ('{"x": 0.5, "y": 0.5}', "in pixels"),
        ('{"strenght": 0.5}', "Did you mean 'strength'"),
        ('{"colour": [1, 2, 3]}', "'colour' is not a known key"),
        ('{"title": "a", "x": 1, "y": 2}', "'title' is not a known key"),
        ('{"temperature": 5500, "tint": 10, "exposure": 0, "contrast": 0}', "Use 'warmth'"),
        ('{"model": "mine.onnx"}', "Give one of local-gray-world"),
        ('{"tint": 10}', "tint is 10"),
        ('{"strength": 50}', "strength is 50"),
        ('{"radius": 3}', "radius has no point"),
        ('{"points": []}', "a point is"),
        ('{"rgb": [0.8, 0.6, 0.5]}', "nearly black"),
        ('{"rgb": [255, 255, 255]}', "blown out"),
        ('{"rgb": [300, 1, 1]}', "0 to 255"),
        ('{"rgb": [99, 99, 99], "x": 1, "y": 1}', "both given"),
        ('{"reference": "card.jpg"}', "needs a gray point"),
        ("[" * 100_000, "nested"),
        ("[" * 30 + "x", "not valid JSON"),
        (" " * 1_000_001, "larger than 1 MB"),
        (b'{"reference": "caf\xe9.jpg"}', "Save the file as UTF-8"),
    ],
    ids=lambda each: ascii(each[:30]),
)
def test_a_wrong_sidecar_names_its_fault(tmp_path, content, words):
    with pytest.raises(PickError, match=r"^a\.json: ") as raised:
        read_sidecar(put(tmp_path / "a.json", content))
    assert words in str(raised.value)


@given(
    st.builds(
        Recipe,
        st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 9999)), min_size=1, max_size=4).map(tuple),
        st.integers(0, 500),
        reference=st.none() | st.text('aé/ 😀"“\\t', min_size=1).filter(str.strip),
        strength=st.floats(0, 2),
        warmth=st.floats(-1, 1),
        tint=st.floats(-1, 1),
        model=st.sampled_from([None, "learned"]),
    )
)
def test_what_is_written_reads_back(recipe):
    assert parse_sidecar(json.dumps(to_fields(recipe))) == recipe


@given(st.text('{}[],:" xy01.-rgb#\\', max_size=30))
def test_any_text_is_a_recipe_or_a_worded_error(text):
    try:
        assert isinstance(parse_sidecar(text), Recipe | None)
    except (ValueError, PickError) as error:
        assert str(error).endswith((".", "?"))  # noqa: PT017


@pytest.mark.parametrize("content", [{"model": "EOS R5", "make": "Canon"}, {"model": "x", "prompt": "y"}])
def test_other_programs_json_may_name_a_model(content):
    assert parse_sidecar(json.dumps(content)) is None


def test_a_config_from_an_old_notepad(tmp_path):
    assert load_config(put(tmp_path / "config.yaml", "inbox: “Été”".encode("cp1252"))).inbox.name == "Été"
    for doubtful in ("inbox: Съёмка".encode("cp1251"), "inbox: Été".encode() + b" # \xe9"):
        with pytest.raises(UsageError, match="Save the file as UTF-8"):
            load_config(put(tmp_path / "config.yaml", doubtful))


def test_which_sidecar_governs(tmp_path):
    def governing():
        return instructions_for(Inbox(tmp_path), "trip/é.jpg", {}).sidecar

    put(tmp_path / "trip" / "é.jpg")
    put(tmp_path / "trip" / "é.jpg.json", TAKEOUT)
    assert governing() == ""
    for name in ("graypoint.json", "trip/GrayPoint.json", "trip/E\u0301.JSON", "trip/é.jpg.json"):
        put(tmp_path / name, CLEAN)
        assert governing() == name


@pytest.mark.parametrize(
    ("written", "found"),
    [
        ("card.jpg", "trip/card.jpg"),
        ("../top.jpg", "top.jpg"),
        ("trip\\CARD.jpg", "trip/card.jpg"),
        ("..\\top.jpg", "top.jpg"),
    ],
)
def test_references_inside_the_inbox(tmp_path, written, found):
    for name in ("top.jpg", "trip/card.jpg", "trip/a.jpg"):
        put(tmp_path / name)
    put(tmp_path / "trip" / "a.json", f'{{"reference": "{written}", "x": 1, "y": 1}}')
    assert instructions_for(Inbox(tmp_path), "trip/a.jpg", {}).reference == found


@pytest.mark.parametrize("name", ['5" card.jpg', "“card”.jpg", "a\\b.jpg", "運動会\u30002024.jpg"])
@pytest.mark.parametrize("end", ["}", ",}"])
def test_a_reference_may_have_any_name(tmp_path, name, end):
    put(tmp_path / name)
    put(tmp_path / "a.jpg")
    put(tmp_path / "a.json", json.dumps({"x": 1, "y": 1, "reference": name}, ensure_ascii=False)[:-1] + end)
    is_a_typed_windows_path = end == ",}" and "\\" in name
    assert instructions_for(Inbox(tmp_path), "a.jpg", {}).reference == ("" if is_a_typed_windows_path else name)


def test_references_never_leave_the_inbox(tmp_path):
    outside = put(tmp_path / "outside.jpg")
    inbox = put(tmp_path / "inbox" / "a.jpg").parent
    (inbox / "link.jpg").symlink_to(outside)
    (inbox / "up").symlink_to(tmp_path)
    for written in ("../outside.jpg", str(outside), "link.jpg", "up/outside.jpg"):
        put(inbox / "a.json", {"reference": written, "x": 1, "y": 1})
        instructions = instructions_for(Inbox(inbox), "a.jpg", {})
        assert not instructions.reference
        assert written in instructions.error


def test_the_shipped_config_states_the_defaults():
    assert load_config(ROOT / "config.yaml") == replace(Config(), inbox=ROOT / "inbox", outbox=ROOT / "outbox")


@pytest.mark.parametrize(
    "content",
    [
        "inbox: 2024-01-01\nworkers: 3\nformat: jpeg",
        '\ufeffInbox : "2024-01-01"\r\nWORKERS: "3"\r\nformat: .JPG\r\n',
        "inbox:2024-01-01 # mine\nworkers:\t3.0\nformat: jpg\narchive:\n".encode("utf-16"),
    ],
)
def test_config_as_typed(tmp_path, content):
    config = load_config(put(tmp_path / "conf" / "my.yaml", content))
    assert (config.inbox, config.workers, config.options.format) == (tmp_path / "conf" / "2024-01-01", 3, "jpeg")


def test_flags_switch_off_what_the_file_sets(daemon):
    daemon.configure(archive="old", quality=20, format="png", workers=3)
    assert load_config(archive="none", quality="auto", format="same", workers="auto") == replace(
        Config(), settle_seconds=0.2, archive_after_seconds=0
    )
    put(daemon.inbox / "a.jpg")
    daemon.once("--archive", "none", "--quality", "auto", "--workers", "auto", "--format", "same")
    assert visible_files(daemon.inbox) == visible_files(daemon.outbox) == ["a.jpg"]


def test_flags_override_the_file(tmp_path):
    put(tmp_path / "config.yaml", "inbox: a\noutbox: b\n")
    config = load_config(inbox="c", outbox=None)
    assert (config.inbox, config.outbox) == (Path("c"), Path("b"))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("inbx: a", "Did you mean 'inbox'"),
        ("workers: 0", "workers is 0"),
        ("quality: 101", "quality is 101"),
        ("format: gif", "format is 'gif'"),
        ("inbox: a\ninbox: b", "given twice"),
        ("inbox: [a, b]", "line 1"),
        ("inbox: 'a", "not valid YAML"),
        ("a: " + "[" * 100_000, "nested"),
        ("#" * 1_000_001, "larger than 1 MB"),
    ],
    ids=lambda each: each[:20],
)
def test_a_wrong_config_names_its_fault(tmp_path, content, words):
    with pytest.raises(UsageError, match=rf"config\.yaml: .*{words}"):
        load_config(put(tmp_path / "config.yaml", content))


@pytest.mark.parametrize(
    ("typed", "meant", "yaml"),
    [
        ("shoot #2", "shoot #2", "shoot"),
        ("$SHOOTS/in", "day/in", "$SHOOTS/in"),
        ("%SHOOTS%/in # mine", "day/in", "%SHOOTS%/in"),
        (r'"\\nas\photos"', r"\\nas\photos", r"\nas\photos"),
    ],
)
def test_a_path_is_read_as_meant_unless_the_other_reading_is_in_use(tmp_path, monkeypatch, caplog, typed, meant, yaml):
    monkeypatch.setenv("SHOOTS", "day")
    file = put(tmp_path / "config.yaml", f"inbox: {typed}\n")
    assert load_config(file).inbox == tmp_path / meant
    put(tmp_path / yaml / "a.jpg")
    caplog.clear()
    assert load_config(file).inbox == tmp_path / yaml
    assert f"not as {meant}" in caplog.text


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("'$HOME #2'", "$HOME #2"), ("a # 2 cards", "a"), (r'"\\\\nas\\photos"', r"\\nas\photos"), ('"a #2"', "a #2")],
)
def test_a_path_with_one_reading_gives_no_warning(tmp_path, caplog, typed, meant):
    assert load_config(put(tmp_path / "config.yaml", f"inbox: {typed}\n")).inbox == tmp_path / meant
    assert not caplog.text


def test_default_folders_lie_beside_the_config(tmp_path, caplog):
    file = put(tmp_path / "conf" / "my.yaml", "workers: 1\n")
    assert load_config(file).outbox == tmp_path / "conf" / "outbox"
    put(tmp_path / "outbox" / "a.jpg")
    assert load_config(file).outbox == tmp_path / "outbox"
    assert "names no outbox" in caplog.text

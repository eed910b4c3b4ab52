"""Every pair of answers that Sync's dialog offers, against every kind of photo."""

import numpy as np
import pytest
from browsing import open_photo, opened, save_sync, settle, sidecar, spot, sync, tile
from helpers import camera_exif, contents, eventually, put, saved, set_up
from playwright.sync_api import expect

pytestmark = pytest.mark.slow

CARD_GRAY = (165, 140, 110)
OTHER_GRAY = (175, 140, 100)
GRAYS = {
    "card": CARD_GRAY,
    "picked": OTHER_GRAY,
    "as shot": (150, 140, 126),
    "set": (158, 140, 118),
    "synced": (146, 140, 132),
    "tinted": (160, 140, 114),
    "auto": (155, 140, 120),
    "in folder": (170, 140, 106),
}
A_PERSONS = {
    "card.json": {"x": 60, "y": 40, "warmth": 0.2, "tint": 0.1},
    "picked.json": {"x": 60, "y": 40, "tint": -0.3},
    "as shot.json": {"strength": 0},
    "set.json": {"rgb": [150, 140, 130]},
}
TAKERS = ("synced", "tinted", "auto", "in folder")
CORRECTIONS = {
    "selection": ["own", "helped", "exact", "cast", "same", "paper"],
    "group": ["own", "helped", "exact", "cast", "same", "paper"],
    "all": ["own", "helped", "exact", "cast", "same", "paper"],
    "folder": ["exact", "cast", "same", "paper"],
}


@pytest.fixture
def every_kind(daemon, page, start_picker):
    """`synced` has the result of an earlier Sync, and `in folder` follows a folder setting that Sync wrote."""
    for n, (name, gray) in enumerate(GRAYS.items()):
        folder = daemon.inbox / ("later" if name == "in folder" else "")
        put(folder / f"{name}.png", saved("png", set_up(gray, 8)[0 if name == "picked" else n], exif=camera_exif(6)))
    for name, fields in A_PERSONS.items():
        put(daemon.inbox / name, fields)
    put(daemon.inbox / "tinted.json", {"tint": -0.4})
    put(daemon.inbox / "later" / "graypoint.json", {})
    opened(page, start_picker())
    tile(page, "in folder.png").click()
    sync(page, "folder", "same")
    save_sync(page)
    tile(page, "synced.png").click()
    tile(page, "set.png").click(modifiers=["Control"])
    sync(page, "selection", "exact")
    save_sync(page)
    expect(tile(page, "synced.png").locator(".tag")).to_contain_text("synced")


def recipes(page):
    """What is in force for each photo, wherever it is written."""
    listed = page.request.get(page.url.split("#")[0].replace("/?", "/api/photos?")).json()["photos"]
    return {each["photo"].split("/")[-1].removesuffix(".png"): each["recipe"] for each in listed}


def redness(colour):
    return colour[0] / colour[2]


@pytest.mark.parametrize("scope", CORRECTIONS)
def test_each_choice_does_what_its_label_says(every_kind, daemon, page, scope):
    files_before = contents(daemon.inbox)
    before = recipes(page)
    tile(page, "card.png").click()
    if scope == "selection":
        for name in ("picked", "as shot", "set", "synced", "tinted"):
            tile(page, f"{name}.png").click(modifiers=["Control"])
        for _ in range(2):  # the dialog names the photo that was clicked last
            tile(page, "card.png").click(modifiers=["Control"])
    reached = {"selection": TAKERS[:2], "all": TAKERS}.get(scope, TAKERS[:3])

    for correction in CORRECTIONS[scope]:
        sync(page, scope, correction)
        offered = page.locator("#sync-correction option").evaluate_all("all => all.map((each) => each.value)")
        assert offered == CORRECTIONS[scope]
        listed = {name.removesuffix(".png") for name in page.locator("#sync-changes bdi").all_text_contents()}
        save_sync(page)
        now = recipes(page)
        changed = {name for name in now if now[name] != before[name]}
        assert changed == listed, correction
        assert set(reached) <= changed <= set(reached if scope == "selection" else TAKERS), correction
        assert all(contents(daemon.inbox)[name] == files_before[name] for name in A_PERSONS)
        assert now["tinted"]["tint"] == -0.4
        assert now["synced"].get("tint") == (0.1 if correction == "exact" else None)
        assert {now[name].get("warmth") for name in reached} == {0.2 if correction == "exact" else None}

        casts = [redness(now[name].get("rgb") or CARD_GRAY) for name in reached]
        if correction == "paper":
            assert {now[name]["white"] for name in reached} == {"auto"}
        elif correction in ("exact", "cast"):
            assert casts == pytest.approx([redness(CARD_GRAY)] * len(casts), abs=0.01)
            assert all("rgb" in now[name] or now[name]["reference"].endswith("card.png") for name in reached)
        elif correction == "same":
            picks = [redness(each) for each in (CARD_GRAY, OTHER_GRAY, A_PERSONS["set.json"]["rgb"])]
            assert casts == pytest.approx([np.prod(picks) ** (1 / 3)] * len(casts), abs=0.03)
        else:
            assert np.ptp(casts) > 0.02
            assert correction == "own" or {now[name]["follows"].split("/")[-1] for name in reached} == {"card.png"}
        page.keyboard.press("z")
        settle(page)
        assert contents(daemon.inbox) == files_before


@pytest.mark.parametrize("first", ["exact", "same"])
def test_a_later_sync_replaces_an_earlier_one_with_its_sliders(every_kind, daemon, page, first):
    tile(page, "card.png").click()
    sync(page, "all", first)
    save_sync(page)
    tile(page, "picked.png").click()
    sync(page, "all", "cast")
    save_sync(page)
    now = recipes(page)
    assert [redness(now[name]["rgb"]) for name in TAKERS] == pytest.approx([redness(OTHER_GRAY)] * 4, abs=0.01)
    assert [now[name].get("tint") for name in TAKERS] == [None, -0.4, None, None]
    sync(page, "folder", "same")
    save_sync(page)
    assert not (daemon.inbox / "auto.json").exists()


def test_a_better_pick_reaches_the_folder_which_is_named_and_enter_saves(daemon, page, start_picker):
    for n, name in enumerate(("day/card.png", "day/b.png", "night/c.png")):
        put(daemon.inbox / name, saved("png", set_up(CARD_GRAY, 3)[n]))
    put(daemon.inbox / "day" / "card.json", [20, 20])
    opened(page, start_picker())
    open_photo(page, "card.png")
    sync(page, "folder")
    expect(page.locator("#sync-scope option:checked")).to_contain_text('The folder "day"')
    page.keyboard.press("Enter")
    eventually(lambda: sidecar(daemon.inbox / "day" / "graypoint.json"))
    expect(page.locator("#filters")).to_contain_text("Folder setting")
    page.mouse.click(*spot(page, 60, 40, (130, 90)))
    sync(page)
    expect(page.locator("#sync-scope")).to_have_value("folder")
    page.keyboard.press("Enter")
    eventually(lambda: sidecar(daemon.inbox / "day" / "graypoint.json")["x"] == 60)
    assert [*(daemon.inbox / "night").iterdir()] == [daemon.inbox / "night" / "c.png"]

"""White, black and a chart in the page, and their way to other photos."""

import numpy as np
import pytest
from browsing import (
    downloaded,
    drag,
    open_photo,
    opened,
    pick,
    save_sync,
    serious_findings,
    settle,
    shows,
    sidecar,
    spot,
    sync,
)
from helpers import (
    CARD,
    CHART_CORNERS,
    PICK,
    eventually,
    flipchart,
    levels_apart,
    put,
    saved,
    shown,
    under_a_lamp,
    with_a_chart,
)
from playwright.sync_api import expect

pytestmark = pytest.mark.slow


def test_white_black_and_gray_are_picked_and_removed_apart(daemon, page, start_picker):
    put(daemon.inbox / "a.png", saved("png", flipchart()))
    opened(page, start_picker())
    open_photo(page, "a.png")
    for tool, point in (("white", (80, 100)), ("black", (120, 90)), ("gray", CARD)):
        page.select_option("#eyedropper", tool)
        pick(page, *point)
        settle(page)
    assert sidecar(daemon.inbox / "a.json") == PICK | {"white": [[80, 100]], "black": [[120, 90]]}
    (got,) = downloaded(page, daemon.folder).values()
    assert got[100, 80].min() > 252
    eventually(lambda: shows(page.locator("#after"), got))
    page.select_option("#eyedropper", "black")
    page.focus("#stage")
    page.keyboard.press("Backspace")
    settle(page)
    assert sidecar(daemon.inbox / "a.json") == PICK | {"white": [[80, 100]]}
    page.keyboard.press("a")
    settle(page)
    assert not sidecar(daemon.inbox / "a.json")


@pytest.mark.parametrize("scope", ["all", "folder"])
def test_four_pins_fit_a_chart_and_sync_gives_others_the_very_same(daemon, page, start_picker, scope):
    shot = under_a_lamp(with_a_chart())
    put(daemon.inbox / "a.png", saved("png", shot))
    put(daemon.inbox / "b.png", saved("png", shot[:30]))
    opened(page, start_picker())
    open_photo(page, "a.png")
    page.select_option("#eyedropper", "chart")
    for corner in CHART_CORNERS:
        pick(page, *corner)
    expect(page.locator("#advice")).to_contain_text("chart error ΔE")
    centres = [each.bounding_box() for each in page.locator("#other-markers .patch").all()]
    wanted = [spot(page, x, y) for y in range(38, 81, 14) for x in range(45, 116, 14)]
    assert np.abs([(each["x"] + 5, each["y"] + 5) for each in centres] - np.array(wanted)).max() < 3
    assert serious_findings(page) == []
    handle = page.locator("#other-markers b").first.bounding_box()
    start = (handle["x"] + 13, handle["y"] + 13)
    step = spot(page, 2, 0)[0] - spot(page, 0, 0)[0]
    drag(page, start, (start[0] + step, start[1]))
    settle(page)
    assert sidecar(daemon.inbox / "a.json")["chart"][0] == [47, 38]

    sync(page, scope)
    expect(page.locator("#sync-correction")).to_have_value("exact")
    save_sync(page)
    eventually(lambda: levels_apart(shown(daemon.outbox / "b.png"), shown(daemon.outbox / "a.png")[:30]) <= 1)
    sync(page, scope, "same")
    save_sync(page)
    assert "matrix" not in sidecar(daemon.inbox / ("b.json" if scope == "all" else "graypoint.json"))


def test_an_exact_sync_copies_what_faded_did(daemon, page, start_picker):
    scan = (under_a_lamp(with_a_chart()) * 0.7 + 50).astype(np.uint8)
    put(daemon.inbox / "a.png", saved("png", scan))
    put(daemon.inbox / "b.png", saved("png", scan[:30]))
    opened(page, start_picker())
    page.select_option("#model", "faded auto")
    settle(page)
    open_photo(page, "a.png")
    sync(page, "all", "exact")
    save_sync(page)
    (got,) = downloaded(page, daemon.folder).values()
    assert got.std() > 1.3 * scan.std()
    eventually(lambda: levels_apart(shown(daemon.outbox / "b.png"), got[:30]) <= 1)

"""The tutorial's steps in the browser."""

import re

from browsing import button, open_photo, save_sync, spot, sync
from helpers import ROOT, chroma, eventually, run, shown
from playwright.sync_api import expect


def test_a_click_on_the_card_and_sync_give_the_flower_its_colour_back(page, start_picker):
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    run("demo")
    page.goto(start_picker("demo/shoot").address)
    expect(page.locator("#progress")).to_contain_text("All done")
    on_auto = chroma(shown("demo/shoot-corrected/6.jpg"), (260, 150))
    open_photo(page, "1.jpg"), page.mouse.click(*spot(page, 500, 340, (640, 427)))
    expect(page.locator("#source")).to_contain_text("1.json")
    sync(page)
    expect(button(page, re.search(r"\*\*(Sync \d photos)\*\*", tutorial)[1])).to_be_visible()
    assert save_sync(page) in tutorial
    eventually(lambda: chroma(shown("demo/shoot-corrected/6.jpg"), (260, 150)) > 1.1 * on_auto)

"""The tutorial's steps in the browser."""

import re

import numpy as np
import pytest
from browsing import button, open_photo, save_sync_and_count, spot, sync
from helpers import ROOT, distance, eventually, run, shown
from playwright.sync_api import expect
from sklearn.datasets import load_sample_image


@pytest.mark.slow
def test_a_click_on_the_card_and_sync_bring_the_flower_nearer_its_true_colour(page, start_picker):
    tutorial = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    run("demo")
    page.goto(start_picker("demo/shoot").address)
    expect(page.locator("#progress")).to_contain_text("All done")
    truth = np.rint(0.88 * load_sample_image("flower.jpg"))  # as bright as the demo makes it
    on_auto = distance(shown("demo/shoot-corrected/6.jpg"), truth)
    open_photo(page, "1.jpg")
    page.mouse.click(*spot(page, 500, 340, (640, 427)))
    expect(page.locator("#source")).to_contain_text("1.json")
    sync(page)
    expect(button(page, re.search(r"\*\*(Sync \d photos)\*\*", tutorial)[1])).to_be_visible()
    assert save_sync_and_count(page) in tutorial
    eventually(lambda: distance(shown("demo/shoot-corrected/6.jpg"), truth) < 0.8 * on_auto)

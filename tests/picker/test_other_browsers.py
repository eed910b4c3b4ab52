"""Adding, picking, Sync and downloading, in Firefox and in WebKit. GRAYPOINT_SCREENSHOTS names a folder for those."""

import os
import zipfile
from pathlib import Path

import pytest
from browsing import sidecar
from helpers import chroma, eventually, put, saved, set_up, shown
from other_browsers import firefox, webkit
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By

pytestmark = pytest.mark.slow

CARD = (60, 40)
SIZE = (130, 90)
NOTE_ERRORS = """
window.errors = [];
addEventListener("error", ({ message }) => errors.push(message));
addEventListener("unhandledrejection", ({ reason }) => errors.push(String(reason)));
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def holds(self, expression):
        eventually(lambda: self.driver.execute_script(f"return {expression}"), timeout=90)

    def says(self, selector, words):
        self.holds(f"document.querySelector({selector!r}).textContent.includes({words!r})")

    def click(self, selector):
        eventually(lambda: self.find(selector).is_displayed() and self.find(selector).is_enabled())
        self.find(selector).click()

    def pick(self, x, y):
        frame = self.find("#frame")
        across = ((x + 0.5) / SIZE[0] - 0.5) * frame.size["width"]
        down = ((y + 0.5) / SIZE[1] - 0.5) * frame.size["height"]
        ActionChains(self.driver).move_to_element_with_offset(frame, round(across), round(down)).click().perform()

    def photograph(self, name):
        if folder := os.environ.get("GRAYPOINT_SCREENSHOTS"):
            put(Path(folder, f"{self.driver.name}-{name}.png"), self.driver.get_screenshot_as_png())


@pytest.mark.parametrize("engine", [firefox, webkit])
def test_photos_are_added_picked_synced_and_downloaded(engine, daemon, start_picker):
    views = set_up((170, 140, 105), 4)
    paths = [put(daemon.folder / "card" / f"{number}.png", saved("png", view)) for number, view in enumerate(views)]
    downloads = daemon.folder / "Downloads"
    downloads.mkdir()
    with engine(daemon.folder) as driver:
        page = Page(driver)
        driver.get(start_picker().address)
        driver.execute_script(NOTE_ERRORS)
        page.says("#empty-text", "Drop photos")

        page.find("#files").send_keys("\n".join(map(str, paths)))
        page.holds("document.querySelectorAll('.tile.done').length === 4")
        page.holds("[...document.querySelectorAll('#list .tile img')].every((image) => image.naturalWidth)")
        page.photograph("grid")

        page.click(".tile")
        page.click("#open")
        page.holds("document.querySelector('#after').naturalWidth")
        page.pick(*CARD)
        assert eventually(lambda: sidecar(daemon.inbox / "0.json")) == {"x": CARD[0], "y": CARD[1]}
        page.says("#cast", "Picked")
        page.photograph("editor")

        page.click("#sync-one")
        page.holds("!document.querySelector('#sync-save').disabled")
        page.holds("[...document.querySelectorAll('#sync-changes img')].every((image) => image.naturalWidth)")
        page.photograph("sync")
        page.click("#sync-save")
        page.says("#message", "Synced: 3 changed")
        assert sidecar(daemon.inbox / "3.json")["follows"] == "0.png"

        page.click("#close")
        page.click("#select-none")
        page.click("#next-step")
        archive = eventually(lambda: next(filter(zipfile.is_zipfile, downloads.glob("*.zip")), None), timeout=90)
        assert driver.execute_script("return errors") == []
    with zipfile.ZipFile(archive) as files:
        assert {name: files.read(name) for name in files.namelist()} == {
            path.name: (daemon.outbox / path.name).read_bytes() for path in paths
        }
    assert chroma(shown(daemon.outbox / "0.png"), CARD) < 1

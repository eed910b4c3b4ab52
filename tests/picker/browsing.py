"""How the browser tests work the page."""

import json
import zipfile

import numpy as np
from axe_playwright_python.sync_playwright import Axe
from helpers import put, shown
from playwright.sync_api import expect

expect.set_options(timeout=30_000)


def tile(page, name):
    return page.locator(".tile").filter(has=page.get_by_text(name, exact=True))


def is_touch(page):
    return page.evaluate("navigator.maxTouchPoints > 0")


def press(locator, **options):
    (locator.tap if is_touch(locator.page) else locator.click)(**options)


def button(page, name):
    return page.get_by_role("button", name=name, exact=True)


def open_photo(page, name):
    tile(page, name).tap() if is_touch(page) else tile(page, name).dblclick()
    expect(page.locator("#frame")).to_be_visible()


def spot(page, x, y, size=(160, 112)):
    box = page.locator("#frame").bounding_box()
    return box["x"] + (x + 0.5) / size[0] * box["width"], box["y"] + (y + 0.5) / size[1] * box["height"]


def pick(page, x, y):
    (page.touchscreen.tap if is_touch(page) else page.mouse.click)(*spot(page, x, y))


def sidecar(path):
    return json.loads(path.read_text()) if path.exists() else None


def names(page):
    return page.locator(".tile .name").all_text_contents()


def drop(page, *paths):
    """A real drag from the desktop, so that folders arrive as the browser gives them."""
    session = page.context.new_cdp_session(page)
    data = {"items": [], "files": [*map(str, paths)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 200, "y": 300, "data": data})


def serious_findings(page):
    found = Axe().run(page).response["violations"]
    return [(each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")]


def swipe(page, *places, hold=0):
    """One finger, from place to place."""
    session = page.context.new_cdp_session(page)
    for number, (x, y) in enumerate(places):
        session.send(
            "Input.dispatchTouchEvent",
            {"type": "touchMove" if number else "touchStart", "touchPoints": [{"x": x, "y": y}]},
        )
        page.wait_for_timeout(0 if number else hold)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=3)
    page.mouse.up()


def settle(page):
    """Saves whatever is not saved yet, and waits for that."""
    page.evaluate("""async () => {
      const queue = await import("/static/queue.js");
      do {
        dispatchEvent(new Event("beforeunload"));
        await queue.inTurn(() => new Promise((done) => setTimeout(done)));
      } while (!queue.isIdle());
    }""")


def opened(page, picker):
    page.goto(picker.address)
    expect(page.locator("#progress")).to_contain_text("All done")


def notice(page):
    return page.locator("#notices")


def hold_back(page, pattern):
    """Makes the requests that match wait. Gives them as they come, and a function that lets all through."""
    held = []
    page.route(pattern, lambda route: held.append(route))

    def release():
        page.route(pattern, lambda route: route.continue_())
        while held:
            held.pop(0).continue_()

    return held, release


def sync(page, scope=None, correction=None):
    """Opens Sync, makes these choices, and waits for its preview."""
    page.locator("[data-do=sync]:visible").first.dispatch_event("click")
    expect(page.locator("#sync")).to_be_visible()
    if scope:
        page.select_option("#sync-scope", scope)
    if correction:
        page.select_option("#sync-correction", correction)
    expect(page.locator("#sync-text")).not_to_contain_text("Looking")


def save_sync(page):
    press(page.locator("#sync-save"))
    expect(page.locator("#sync-changes")).to_be_empty()
    settle(page)
    expect(page.locator("#message")).to_contain_text("Synced:")
    return page.text_content("#message")


def save_sync_and_count(page):
    """The message, once the photos are corrected and it says how many are worth a look."""
    save_sync(page)
    expect(page.locator("#message")).to_contain_text("to check.")
    return page.text_content("#message")


def mean_colour(image):
    """Of what an <img> shows."""
    return np.array(
        image.evaluate("""async (image) => {
          await image.decode().catch(() => {});
          const [width, height] = [image.naturalWidth || 1, image.naturalHeight || 1];
          const context = new OffscreenCanvas(width, height).getContext("2d");
          if (image.naturalWidth) context.drawImage(image, 0, 0);
          const sums = [0, 0, 0, 0];
          const { data } = context.getImageData(0, 0, width, height);
          data.forEach((value, at) => (sums[at % 4] += value / width / height));
          return sums.slice(0, 3);
        }""")
    )


def shows(image, pixels):
    return np.abs(mean_colour(image) - pixels.mean((0, 1))).max() < 1.2


def downloaded(page, folder):
    """The pictures that Download gives, by name."""
    with page.expect_download(timeout=90_000) as download:
        page.keyboard.press("d")
    name = download.value.suggested_filename
    path = download.value.path()
    if not name.endswith(".zip"):
        return {name: shown(put(folder / "got" / name, path.read_bytes()))}
    with zipfile.ZipFile(path) as archive:
        return {each: shown(put(folder / "got" / each, archive.read(each))) for each in archive.namelist()}

"""Random use of the page, with uploads, network cuts and changes of model."""

import random
import re
import time

import numpy as np
import pytest
from browsing import downloaded, drag, open_photo, settle, shows, spot, tile
from helpers import contents, eventually, put, saved, scene, two_lights
from playwright.sync_api import expect

_MOST_UNDOS = 70
"""More than the walk has steps."""


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_random_walk_keeps_previews_true_and_can_be_undone(daemon, page, start_picker, seed):
    rng = random.Random(seed)
    photos = [f"{n}.png" for n in range(4)]
    for n, name in enumerate(photos):
        put(daemon.inbox / name, saved("png", (two_lights() if n % 2 else scene())[:, :: 1 if n < 2 else -1].copy()))
    put(daemon.inbox / "2.json", "{warmth: 0.2} // typed")
    before = contents(daemon.inbox)
    page.goto(start_picker().address)
    expect(page.locator("#progress")).to_contain_text("All done")

    def place():
        return spot(page, rng.randrange(10, 150), rng.randrange(10, 100))

    def click_one(selector):
        if buttons := page.locator(
            f"{selector} button:enabled:visible:not([data-do=download], #download-all, #aside)"
        ).all():
            rng.choice(buttons).dispatch_event("click")

    uploaded = {}
    cut = {"until": 0.0, "loses answers": False}

    def upload():
        name = f"new {len(uploaded)}.png"
        uploaded[name] = saved("png", np.roll(scene(), 5 + len(uploaded), axis=1))
        page.set_input_files("#files", put(daemon.folder / "card" / name, uploaded[name]))

    def cut_the_network():
        cut.update({"until": time.monotonic() + rng.choice([0.3, 1.2]), "loses answers": rng.random() < 0.5})

    def carry(route):
        is_cut = time.monotonic() < cut["until"]
        if is_cut and cut["loses answers"] and "step=" in route.request.url:
            route.fetch()
        route.abort() if is_cut else route.continue_()

    page.route(re.compile(r"/api/(?!.*/thumbnail)"), carry)
    in_either = [
        lambda: rng.choice([upload, cut_the_network, cut_the_network])(),
        lambda: page.keyboard.press(
            rng.choice(["s", "s", "w", "r", "z", "Shift+Z", "k", "o", "b", "ArrowLeft", "ArrowRight"])
        ),
        lambda: page.keyboard.press(rng.choice(["Enter", "a", "n", "l", "Delete", "Shift+ArrowRight"])),
    ]
    in_the_editor = [
        lambda: page.mouse.click(*place()),
        lambda: (page.keyboard.press("l"), page.mouse.click(*place())),
        lambda: drag(page, place(), place()),
        lambda: page.locator(rng.choice(["#warmth", "#tint"])).fill(rng.choice(["0.3", "-0.2"])),
        lambda: click_one("#panel"),
        lambda: click_one("#steps"),
        lambda: page.keyboard.press("g"),
    ]
    in_the_grid = [
        lambda: tile(page, rng.choice(photos)).click(
            modifiers=rng.choice([[], ["Shift"]]), position={"x": 90, "y": 60}
        ),
        lambda: click_one("#selection"),
        lambda: click_one("#tools"),
        lambda: (page.select_option("#sort", "light"), click_one("#sections")),
        lambda: page.select_option(
            "#model", rng.choice(["local-gray-world auto", "weighted-gray-world auto", "local-gray-world 0"])
        ),
        lambda: open_photo(page, rng.choice(photos)),
    ]
    answers = random.Random(seed)
    page.add_locator_handler(page.locator("#question"), lambda: page.click(answers.choice(["#yes", "#yes", "#no"])))

    def answer_sync():
        expect(page.locator("#sync-text")).not_to_contain_text("Looking")
        page.select_option("#sync-scope", index=answers.randrange(page.locator("#sync-scope option").count()))
        page.select_option("#sync-correction", index=answers.randrange(page.locator("#sync-correction option").count()))
        expect(page.locator("#sync-text")).not_to_contain_text("Looking")
        if (ticks := page.locator("#sync-changes input").all()) and answers.random() < 0.5:
            answers.choice(ticks).uncheck()
        page.click("#sync-save") if page.is_enabled("#sync-save") else page.keyboard.press("Escape")

    page.add_locator_handler(page.locator("#sync"), answer_sync)
    page.add_locator_handler(page.locator("#survey"), lambda: page.keyboard.press("Escape"))
    for _ in range(50):
        page.evaluate("import('/static/shoot.js').then(({ shoot }) => shoot.show({ filter: 'all' }))")
        is_editing = page.locator("#editor").is_visible()
        expect(page.locator("#frame" if is_editing else "#list")).to_be_visible()
        rng.choice(in_either + (in_the_editor if is_editing else in_the_grid))()
        page.wait_for_timeout(rng.choice([0, 30, 120]))

    def come_to_rest():
        for _ in range(3):
            page.wait_for_timeout(400)
            expect(page.locator("h1")).to_be_visible()
        settle(page)

    upload()
    cut_the_network()
    come_to_rest()
    expect(page.locator("#progress")).to_contain_text("All done")
    page.remove_locator_handler(page.locator("#question"))
    page.evaluate("import('/static/queue.js').then((queue) => queue.takeRefusal())")
    if page.locator("#editor").is_visible():
        page.click("#close")
    if page.get_attribute("#originals", "aria-pressed") == "true":
        page.click("#originals")
    for name in photos:
        open_photo(page, name)
        (got,) = downloaded(page, daemon.folder).values()
        eventually(lambda got=got: shows(page.locator("#after"), got))
        page.keyboard.press("g")
        eventually(lambda got=got, name=name: shows(tile(page, name).locator("img"), got))
    assert contents(daemon.inbox) != before | uploaded
    for _ in range(_MOST_UNDOS):
        if not page.is_enabled("#undo"):
            break
        page.click("#undo")
        settle(page)
    assert not page.is_enabled("#undo"), page.text_content("#notices") + page.text_content("#message")
    assert contents(daemon.inbox) == before | uploaded

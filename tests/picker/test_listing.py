"""The page's listing reuses what has not changed, and must still say what a new one would."""

import random

import pytest
from helpers import PICK, put, saved, scene

from graypoint.daemon.config import Config
from graypoint.picker.app import create_app
from graypoint.picker.catalog import Catalog, photo_id

PHOTOS = ("a.jpg", "b.jpg", "c.jpg")


def listing(client):
    return {each["photo"]: each for each in client.get("/api/shoot?token=secret").json["entries"]}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_listing_that_has_seen_every_change_equals_a_new_one(daemon, seed):
    config = Config(daemon.inbox, daemon.outbox)
    rng = random.Random(seed)
    for name in PHOTOS:
        put(daemon.inbox / name)
    daemon.outbox.mkdir(exist_ok=True)
    client = create_app(config, "secret").test_client()

    def post(route, body=None, query=""):
        assert client.post(f"/api/{route}?token=secret&{query}", json=body).status_code == 200

    steps = {
        "correct": lambda _: daemon.once(),
        "replace": lambda name: put(daemon.inbox / name, saved("jpeg", scene()[rng.randrange(8) :])),
        "write a sidecar": lambda name: put(daemon.inbox / f"{name}.json", PICK),
        "write a folder's sidecar": lambda _: put(daemon.inbox / "graypoint.json", {"tint": rng.random()}),
        "delete the sidecars": lambda _: [each.unlink() for each in daemon.inbox.glob("*.json")],
        "take the output": lambda name: (daemon.outbox / name).unlink(missing_ok=True),
        "edit": lambda name: post("edit", [{"id": photo_id(name), "recipe": {"warmth": 0.2}}]),
        "reset": lambda name: post("edit", [{"id": photo_id(name), "recipe": None}]),
        "mark": lambda name: post("fine", [photo_id(name)]),
        "unmark": lambda name: post("fine", [photo_id(name)], "off"),
        "choose a model": lambda _: post("model", query=f"name={rng.choice(['gray-world', 'shades-of-gray'])}"),
    }
    listing(client)
    for step in rng.sample([*steps] * 3, 3 * len(steps)):
        steps[step](rng.choice(PHOTOS))
        assert listing(client) == listing(create_app(config, "secret").test_client()), step


def test_a_listing_made_ahead_serves_one_request(daemon):
    put(daemon.inbox / "a.jpg")
    catalog = Catalog(Config(daemon.inbox, daemon.outbox))
    catalog.look_ahead()
    put(daemon.inbox / "b.jpg")
    for expected in (["a.jpg"], ["a.jpg", "b.jpg"]):
        catalog.refresh(take_ready=True)
        assert sorted(each["photo"] for each in catalog.since(0).entries) == expected

"""Random histories of a user and graypoint, in which every output's pixels must be those of the reference model."""

import base64
import io
import json
import shutil
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from machine import files_in
from PIL import Image, ImageFilter, ImageOps
from reference import SLIDERS, Photo, Rules, Sidecar

from graypoint import PickError, Recipe, models
from graypoint.corrector import shipped
from graypoint.training.demo import demo_photos

NAMES = st.sampled_from(["a.png", "b.png", "c.png", "s/a.png", "s/d.png"])
CHOICE = st.integers(0, 20)
SIZE = (72, 48)
THINGS = {"card": (64, 9), "wall": (8, 37), "paper": (30, 7), "ink": (41, 30)}
"""Where each lies in the stored pixels."""
COLOURS = {"card": (170, 140, 105), "wall": (120, 135, 160), "paper": (222, 212, 190), "ink": (30, 27, 24)}
ASKS = st.sampled_from(["auto", "card", "wall", "white", "card and levels", "black", "uniform", "faded", "learned"])
FLAGS = st.sampled_from(["none", "none", "card", "strength", "warmth", "white", "uniform"])
_ORIENTATION = 274


@cache
def stored(picture):
    view = Image.fromarray(demo_photos()[1]).crop((9 * picture, 0, 400 + 9 * picture, 300)).resize(SIZE)
    pixels = (np.asarray(view) * np.linspace([1.05, 0.9, 0.65], [0.85, 0.9, 1], SIZE[0])).clip(12, 240).astype(np.uint8)
    for thing, (x, y) in THINGS.items():
        pixels[y - 4 : y + 5, x - 4 : x + 5] = np.add(COLOURS[thing], (picture % 9, 0, 0))
    return pixels


def upright(pixels, orientation):
    image = Image.fromarray(pixels)
    image.getexif()[_ORIENTATION] = orientation
    return np.asarray(ImageOps.exif_transpose(image))


def move_spot(spot, given_in, orientation):
    numbers = np.arange(SIZE[0] * SIZE[1], dtype=np.int32).reshape(SIZE[::-1])
    ((y, x),) = np.argwhere(upright(numbers, orientation) == upright(numbers, given_in)[spot[1], spot[0]]).tolist()
    return [x, y]


def safely_move_spot(spot, given_in, orientation):
    """One that lies outside the picture stays there."""
    try:
        return move_spot(spot, given_in, orientation)
    except IndexError:
        return [999, 999]


def png(photo):
    exif = Image.Exif()
    exif[_ORIENTATION] = photo.orientation
    exif[270] = "rated " * photo.version
    file = io.BytesIO()
    Image.fromarray(stored(photo.picture)).save(file, "PNG", exif=exif)
    return file.getvalue()


def seen(content):
    return np.asarray(ImageOps.exif_transpose(Image.open(io.BytesIO(content))).convert("RGB")).astype(int)


def pixels_of(output):
    return _pixels(output.picture, output.orientation, json.dumps(output.keys), output.model, output.local)


@cache
def _pixels(picture, orientation, text, model, local):
    keys = {key: tuple(value) if key == "rgb" else value for key, value in json.loads(text).items()}
    try:
        return shipped(model).with_local(local).correct(upright(stored(picture), orientation), Recipe(**keys))
    except PickError:
        return None


def is_alike(content, output):
    actual = seen(content)
    expected = pixels_of(output)
    return actual.shape == expected.shape and np.abs(actual - expected).max() <= 1


def through_lut(table, output):
    numbers = [float(word) for line in table.decode().splitlines() if line[:1].isdigit() for word in line.split()]
    original = Image.fromarray(upright(stored(output.picture), output.orientation))
    return np.asarray(original.filter(ImageFilter.Color3DLUT(33, numbers))).astype(int)


def machine_for(play, folder, tally=None, release=None, is_of_0_4=False, only=""):
    """`release` plays the first run of some histories. `is_of_0_4` leaves out what that release did not have.

    With `only`, just the violations that have those words count, and any other ends its history.
    """
    tally = Counter() if tally is None else tally
    all_models = [name for name in models.NAMES if not (is_of_0_4 and name == models.LOCAL)]

    class Results(RuleBasedStateMachine):
        root = None

        @initialize(asks=st.lists(ASKS, min_size=2, max_size=3), flags=FLAGS, upgrades=st.booleans())
        def begin(self, asks, flags, upgrades):
            self.root = Path(tempfile.mkdtemp(dir=folder))
            self.inbox = self.root / "inbox"
            self.outbox = self.root / "outbox"
            (self.inbox / "s").mkdir(parents=True)
            self.rules = Rules(safely_move_spot, lambda output: pixels_of(output) is not None)
            self.model = models.WEIGHTED
            self.local = True
            self.number = 0
            self.is_over = False
            self.personal = {}
            """By sidecar, the sliders that a person has moved."""
            self.play = release if upgrades and release else play
            tally["histories"] += 1
            tally["upgrades"] += self.play is release
            for number, ask in enumerate(asks):
                self.add(("a.png", "b.png", "s/a.png")[number])
                if ask not in ("auto", "uniform"):
                    self.write_sidecar(number, ask)
            self.correct("none" if flags == "uniform" else flags, 0, lut=False, dry_run=False)
            self.play = play

        def teardown(self):
            if self.root:
                shutil.rmtree(self.root)

        # What the user does

        def unique(self):
            self.number += 1
            return self.number

        def chosen(self, choice):
            names = sorted(self.rules.photos)
            return names[choice % len(names)]

        def spot(self, thing, name):
            return [move_spot(THINGS[thing], 1, self.rules.photos[name].orientation)]

        def save(self, path, keys):
            self.rules.sidecars[path] = Sidecar(keys)
            (self.inbox / path).write_text(json.dumps(keys))

        @rule(name=NAMES)
        def add(self, name):
            if name not in self.rules.photos:
                self.rules.photos[name] = Photo(self.unique())
                (self.inbox / name).write_bytes(png(self.rules.photos[name]))

        @precondition(lambda self: len(self.rules.photos) > 1)
        @rule(choice=CHOICE)
        def delete(self, choice):
            name = self.chosen(choice)
            del self.rules.photos[name]
            (self.inbox / name).unlink()

        @rule(choice=CHOICE, original=st.sampled_from(["stays", "is deleted", "was deleted"]))
        def duplicate(self, choice, original):
            self.watch()
            name = self.chosen(choice)
            photo = self.rules.photos[name]
            if original != "stays":
                del self.rules.photos[name]
                (self.inbox / name).unlink()
            if original == "was deleted":
                self.watch()
            copy = f"copy{self.unique()}.png"
            is_as_recorded = photo.done is not None and photo.done.version == photo.version
            picture = photo.picture if is_as_recorded else self.unique()
            self.rules.photos[copy] = Photo(picture, photo.orientation, photo.version)
            (self.inbox / copy).write_bytes(png(self.rules.photos[copy]))
            self.watch()

        @rule(choice=CHOICE, name=NAMES, with_sidecars=st.booleans())
        def rename_or_swap(self, choice, name, with_sidecars):
            old = self.chosen(choice)
            photos = self.rules.photos
            pair = [photos[each] for each in (old, name) if each in photos]
            holder = self.rules.holders.get(name)
            twins = [
                each for each in photos.values() if [one.picture for one in photos.values()].count(each.picture) > 1
            ]
            is_in_doubt = any(not each.done for each in twins) or (
                holder and not pair[0].done and holder.picture == pair[0].picture
            )
            if old == name or is_in_doubt:
                return
            self.swap(photos, old, name)
            if with_sidecars:
                self.swap(self.rules.sidecars, f"{old[:-4]}.json", f"{name[:-4]}.json")
                for path in (f"{old[:-4]}.json", f"{name[:-4]}.json"):
                    if path in self.rules.sidecars:
                        self.rules.sidecars[path].first_used_for = None

        def swap(self, files, first, second):
            present = {path: files.pop(path) for path in (first, second) if path in files}
            for number, path in enumerate(present):
                (self.inbox / path).rename(self.root / str(number))
            for number, (path, value) in enumerate(present.items()):
                target = second if path == first else first
                (self.root / str(number)).rename(self.inbox / target)
                files[target] = value

        @rule(choice=CHOICE, orientation=st.sampled_from([None, 1, 3, 6, 8, 5]))
        def tag_or_turn(self, choice, orientation):
            name = self.chosen(choice)
            photo = self.rules.photos[name]
            photo.orientation = orientation or photo.orientation
            photo.version = self.unique()
            (self.inbox / name).write_bytes(png(photo))

        @rule(choice=CHOICE, ask=ASKS)
        def write_sidecar(self, choice, ask):
            name = self.chosen(choice)
            levels = {"white": self.spot("paper", name), "black": self.spot("ink", name)}
            keys = {
                "card": {"points": self.spot("card", name)},
                "wall": {"points": self.spot("wall", name)} | ({} if is_of_0_4 else {"local": True}),
                "white": {"white": levels["white"]},
                "black": {"black": levels["black"]},
                "card and levels": {"points": self.spot("card", name)} | levels,
                "uniform": {} if is_of_0_4 else {"local": False},
                "faded": {"model": "faded"},
                "learned": {"model": "learned"},
            }.get(ask, {})
            if self.play is release:
                keys.pop("local", None)
                if ask == "faded":  # it has been trained anew since, so today's says nothing of that output
                    keys = {"model": "gray-world"}
            self.save(f"{name[:-4]}.json", keys | {"tint": self.unique() / 200})

        @rule(choice=CHOICE, change=st.sampled_from(["warmer", "warmth back to 0", "white"]))
        def edit_sidecar(self, choice, change):
            name = self.chosen(choice)
            path = f"{name[:-4]}.json"
            if path not in self.rules.sidecars:
                return
            keys = dict(self.rules.sidecars[path].keys)
            personal = self.personal.get(self.rules.sidecars[path], set())
            if change == "white":
                keys["white"] = self.spot("paper", name)
            elif change == "warmer":
                keys["warmth"] = self.unique() / 199
                personal |= {"warmth"}
            elif keys.pop("warmth", None) and "warmth" in keys.get("derived_sliders", ""):
                personal |= {"warmth"}
            else:
                personal -= {"warmth"}
            if keys != self.rules.sidecars[path].keys:
                self.save(path, keys | {"tint": self.unique() / 200})
                self.personal[self.rules.sidecars[path]] = personal | {"tint"}

        @rule(path=st.sampled_from(["graypoint.json", "s/graypoint.json"]))
        def set_folder(self, path):
            self.save(path, {"rgb": [140 + self.unique(), 140, 110]})

        @precondition(lambda self: self.rules.sidecars)
        @rule(choice=CHOICE)
        def delete_sidecar(self, choice):
            path = sorted(self.rules.sidecars)[choice % len(self.rules.sidecars)]
            del self.rules.sidecars[path]
            (self.inbox / path).unlink()

        @rule(model=st.sampled_from(all_models), local=st.booleans())
        def change_settings(self, model, local):
            self.model = model
            self.local = local or is_of_0_4

        # What graypoint does

        def order(self, act, **order):
            tally["runs"] += 1
            settings = {"model": self.model, "is_model_chosen": True} | ({} if self.local else {"local": False})
            folders = {"inbox": self.inbox, "outbox": self.outbox, "archive": self.root / "archive"}
            reports = self.play(folders | order | {"act": act, "hours": 0, "settings": settings})
            assert not any("crash" in each for each in reports), reports
            return next((each["states"] for each in reports if "states" in each), None)

        @rule()
        def watch(self):
            self.order("watch", once=True)
            self.rules.run(self.model, self.local)
            self.compare()

        @rule(flags=FLAGS, choice=CHOICE, lut=st.booleans(), dry_run=st.booleans())
        def correct(self, flags, choice, lut, dry_run):
            name = self.chosen(choice)
            keys = {
                "card": {"points": self.spot("card", name)},
                "strength": {"strength": 0.7},
                "warmth": {"warmth": 0.2},
                "white": {"white": [[x + 1, y] for x, y in self.spot("paper", name)]},  # 0.4 could not tell it apart
                "uniform": {} if is_of_0_4 else {"local": False},
            }.get(flags, {})
            request = {key: keys[key] for key in keys.keys() & {"points", "local"}} | {"with_lut": lut}
            request["sliders"] = {key: keys[key] for key in keys.keys() & SLIDERS}
            request["levels"] = {key: keys[key] for key in keys.keys() & {"white"}}
            if dry_run:
                before = files_in(self.root, hidden=True)
                foretold = self.order("correct", redo=False, flags=request, dry_run=True)
                self.check(files_in(self.root, hidden=True) == before, "a dry run wrote a file")
            states = self.order("correct", redo=False, flags=request)
            if dry_run:
                tally["dry runs"] += 1
                self.check(foretold == states, f"a dry run foretold {foretold}, and the real run gave {states}")
            self.rules.run(self.model, self.local, keys, lut)
            self.compare()

        @rule(choice=CHOICE, dry_run=st.booleans())
        def meet_a_foreign_file(self, choice, dry_run):
            """It has the name that a renamed photo's output should get."""
            self.watch()
            old = self.chosen(choice)
            if old in self.rules.failed or old in self.rules.luts:
                return
            name = f"new{self.unique()}.png"
            self.swap(self.rules.photos, old, name)
            self.rules.blocked.add(name)
            (self.outbox / name).write_text("someone else's")
            output = (self.outbox / old).read_bytes()
            if dry_run:
                foretold = self.order("correct", redo=False, flags={"with_lut": False}, dry_run=True)
                self.check(foretold[name] == "failed", "a dry run foretold no failure on a foreign file")
            self.order("watch", once=True)
            self.check((self.outbox / f"{name}.error.txt").exists(), "a foreign file was taken for an output")
            self.check((self.outbox / name).read_text() == "someone else's", "a foreign file was changed")
            self.check(files_in(self.outbox).get(self.outbox / old) == output, "an output that should stay has left")
            self.rules.blocked.clear()
            for each in (name, old):
                (self.outbox / each).unlink(missing_ok=True)
            self.watch()

        @rule(choice=CHOICE, query=st.sampled_from(["", "source={}", "source={}&exact=1&sliders=1"]))
        def sync(self, choice, query):
            """What it works out is taken from its sidecars. What a person has set must still be there."""
            self.watch()
            self.order("page", sync=query.format(base64.urlsafe_b64encode(self.chosen(choice).encode()).decode()))
            files = {path.relative_to(self.inbox).as_posix(): text for path, text in files_in(self.inbox).items()}
            written = {path: json.loads(text) for path, text in files.items() if path.endswith(".json")}
            sidecars = self.rules.sidecars
            for path in written.keys() | sidecars.keys():
                old = sidecars.get(path)
                keys = written.get(path, {})
                if old and path in written and keys == old.keys:
                    continue
                tally["photos synced"] += 1
                sidecars.pop(path, None)
                if path in written:
                    sidecars[path] = Sidecar(keys)
                    self.personal[sidecars[path]] = self.personal.get(old, set())
                if old and self.is_in_force(path, old):
                    self.check(not old.keys.keys() & {"points", "white"}, f"Sync replaced a pick in {path}")
                    for key in self.personal.get(old, set()) | (old.keys.keys() & {"black"}):
                        self.check((key in keys) == (key in old.keys), f"Sync replaced a person's {key} in {path}")
            self.watch()

        def is_in_force(self, path, sidecar):
            photo = self.rules.photos.get(f"{path[:-5]}.png")
            return photo is not None and photo.done is not None and photo.done.used is sidecar and not photo.done.flags

        # What must hold

        def check(self, holds, violation):
            if not holds and not self.is_over:
                assert only not in violation, violation
                self.is_over = True

        def compare(self):
            rules = self.rules
            files = {path.relative_to(self.outbox).as_posix(): each for path, each in files_in(self.outbox).items()}
            earlier = [files.pop(name) for name in [*files] if ".earlier" in name and name.endswith(".png")]
            failed = {name.removesuffix(".error.txt") for name in files if name.endswith(".error.txt")}
            outputs = {name for name in files if name.endswith(".png")}
            luts = {name.removesuffix(".cube") for name in files if name.endswith(".cube") and ".earlier" not in name}
            self.check(outputs == rules.outputs.keys(), f"the outputs are {outputs}, and not {[*rules.outputs]}")
            self.check(failed == rules.failed, f"the photos that failed are {failed}, and not {rules.failed}")
            for name in outputs & rules.outputs.keys():
                output = rules.outputs[name]
                tally["outputs compared"] += 1
                self.check(is_alike(files[name], output), f"{name} has another correction than {output}")
                if name in luts:
                    error = np.abs(through_lut(files[f"{name}.cube"], output) - pixels_of(output)).mean()
                    self.check(error < 1, f"{name} has another photo's LUT")
            self.check(luts == rules.luts, f"the LUTs are those of {luts}, and not of {rules.luts}")
            self.check(len(earlier) == len(rules.earlier), f"{len(earlier)} earlier outputs, not {len(rules.earlier)}")
            for output in rules.earlier:
                self.check(any(is_alike(each, output) for each in earlier), f"the earlier {output} is lost")

    return Results

"""Random histories of a user, strangers and graypoint on real folders, and what must hold after each step."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule
from PIL import Image

from graypoint.picker.transfers.set_aside import shots_in

PHOTOS = st.sampled_from(["a.jpg", "a.jpg", "a.JPG", "A.jpg", "b.jpg", "a-2.jpg", "a.earlier.jpg", "s/a.jpg"])
COMPANIONS = st.sampled_from(["a.xmp", "a.XMP", "a.mov", "a.CR2", "b.xmp"])
SIDECARS = st.sampled_from(["a.json", "a.jpg.json", "A.json", "b.json", "graypoint.json", "s/graypoint.json"])
STRANGERS = st.sampled_from(["a.jpg", "a.JPG", "a-2.jpg", "a.earlier.jpg", "a.xmp", "a.jpg.error.txt", "a.jpg.cube"])
BOXES = st.sampled_from(["outbox", "archive"])
CHOICE = st.integers(0, 20)
LOOKS = {
    "new": lambda picture: picture.transpose(Image.Transpose.ROTATE_180),
    "web copy": lambda picture: picture.resize((24, 16)),
    "black and white": lambda picture: picture.convert("L").convert("RGB"),
    "next in a burst": lambda picture: Image.fromarray(np.roll(picture, 1, 1)),
}
OTHER_JSON = (
    '{"make": "Canon", "model": "EOS R%d"}',
    '{"label": "cat", "points": [[1, %d]]}',
    '{"title": "%d"}',
    '{"x": %d, "y"',
)
FAULTS = st.none() | st.tuples(
    st.sampled_from(["stranger", "fail", "die"]), st.integers(1, 20) | st.integers(1, 99), BOXES, STRANGERS
)
FLAGS = ({"points": [[20, 20]]}, {"sliders": {"warmth": 0.5}}, {"shoot": True}, {"series": True}, {})
FLAGS += ({"levels": {"white": "auto", "black": [[0, 9]]}}, {"local": False})
SYNCS = ("", "source={}", "source={}&exact=1", "exact=1", "source={}&exact=1&folder=1")
CHORES = ("rename", "move", "tag", "take", "format")
_DESCRIPTION = 270
_EXIF = 34665
_TAKEN = 36867


def jpeg(number, look):
    """All of one moment and one view, as the hardest to tell apart. EXIF says which it is, also in its output."""
    rows, columns = np.mgrid[:32, :48]
    pixels = np.dstack([60 + 3 * columns, 50 + 4 * rows, 40 + rows + columns]).astype(np.uint8)
    pixels[:8] = np.repeat([200 * (number >> bit & 1) for bit in range(6)], 8)[:, None]
    exif = Image.Exif()
    exif[_DESCRIPTION] = f"photo {number};"
    exif.get_ifd(_EXIF)[_TAKEN] = "2024:06:01 12:00:00"
    file = io.BytesIO()
    LOOKS[look](Image.fromarray(pixels)).save(file, "JPEG", exif=exif)
    return file.getvalue()


def shown_in(contents):
    return {found[0] for each in contents if (found := re.search(rb"photo \d+;", each))}


@cache
def pixels_of(content):
    with suppress(OSError, SyntaxError):
        return Image.open(io.BytesIO(content)).tobytes() if shown_in([content]) else None


def companions_in(folder):
    return {each for each in files_in(folder, hidden=True).values() if each.startswith(b"companion ")}


def files_in(folder, hidden=False):
    """With `hidden`, also the originals that are set aside. Temporary files never count."""
    found = {}
    for parent, folders, names in os.walk(folder):
        folders[:] = [each for each in folders if hidden or each not in (".graypoint", ".set-aside")]
        found |= {Path(parent, name): Path(parent, name).read_bytes() for name in names if not name.startswith(".")}
    return found


@contextmanager
def stage(env=None, models=()):
    """Gives a function that has graypoint carry out an order, and returns its reports. `models` are loaded ahead."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, Path(__file__).with_name("stage.py"), *models], env=env, **pipes) as process:

        def play(order):
            print(json.dumps(order, default=str), file=process.stdin, flush=True)
            reports = [json.loads(process.stdout.readline())]
            while "status" not in reports[-1]:
                reports.append(json.loads(process.stdout.readline()))
            return reports

        yield play


def machine_for(play, disks, tally=None, only=""):
    """`disks` has a folder for each kind of disk: plain, and any of other, caseless and share.

    With `only`, just the violations that have those words count, and just the features of release 0.1-format2 are used.
    """
    tally = Counter() if tally is None else tally

    def check(holds, violation):
        assert holds or only not in violation, violation

    def kinds(*names):
        return st.sampled_from([each for each in names if each in disks])

    class Histories(RuleBasedStateMachine):
        folders = None

        @initialize(
            inbox=kinds("plain", "share"),
            outbox=kinds("plain", "other", "caseless"),
            archive=kinds("plain", "other", "caseless"),
            first=st.lists(PHOTOS, max_size=3),
        )
        def begin(self, first, **boxes):
            homes = boxes | {"elsewhere": "plain"}
            self.folders = {name: Path(tempfile.mkdtemp(dir=disks[kind])) for name, kind in homes.items()}
            self.inbox, self.outbox, self.archive, self.elsewhere = map(
                self.folders.get, ("inbox", "outbox", "archive", "elsewhere")
            )
            self.number = 0
            self.hours = 0
            self.foreign = set()
            self.recipes = set()
            """The bytes that strangers wrote in the outbox, and those of sidecars that the page may replace."""
            self.edited_away = set()
            self.left_out = set()
            """The photos that `only_changed` may have kept out of the outbox."""
            self.ledger_may_hold_recipes = False
            """After a flag, the archive or a rename. Undo then writes such a correction as a sidecar."""
            self.settled_json = None
            """The inbox's JSON files when every request was last carried out. None while one may be open."""
            tally["histories"] += 1
            for name in first:
                self.add_photo(name, "new")

        def teardown(self):
            if self.folders:
                try:
                    self.end_in_order()
                finally:
                    for folder in self.folders.values():
                        shutil.rmtree(folder, ignore_errors=True)

        # What users and strangers do

        def unique(self):
            self.number += 1
            return self.number

        def put(self, path, content):
            tally["steps"] += 1
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content := content.encode() if isinstance(content, str) else content)
            return content

        def chosen(self, box, choice, pattern=""):
            paths = sorted(each for each in files_in(self.folders[box]) if re.search(pattern, each.name, re.I))
            return paths[choice % len(paths)] if paths else None

        @rule(name=PHOTOS, look=st.sampled_from(list(LOOKS)))
        def add_photo(self, name, look):
            self.put(self.inbox / name, jpeg(self.unique(), look))

        @rule(choice=CHOICE, look=st.sampled_from([*LOOKS, "grown", "tagged", "broken"]))
        def overwrite_photo(self, choice, look):
            if path := self.chosen("inbox", choice, r"\.jpg$"):
                old = path.read_bytes()
                edits = {"grown": old + b"clip", "tagged": old[:2] + b"\xff\xfe\0\3!" + old[2:], "broken": b"no photo"}
                self.put(path, edits.get(look) or jpeg(self.unique(), look))

        @rule(name=COMPANIONS)
        def add_companion(self, name):
            self.put(self.inbox / name, f"companion {self.unique()};")

        @rule(name=SIDECARS)
        def add_sidecar(self, name):
            self.recipes.add(self.put(self.inbox / name, json.dumps({"rgb": [120 + self.unique(), 140, 100]})))

        @rule(name=SIDECARS, text=st.sampled_from(OTHER_JSON))
        def add_other_json(self, name, text):
            self.put(self.inbox / name, text % self.unique())

        @rule(choice=CHOICE, name=PHOTOS)
        def rename_photo(self, choice, name):
            if (path := self.chosen("inbox", choice, r"\.jpg$")) and not (self.inbox / name).exists():
                tally["steps"] += 1
                (self.inbox / name).parent.mkdir(exist_ok=True)
                path.rename(self.inbox / name)
                self.ledger_may_hold_recipes = True

        @rule(box=st.sampled_from(["inbox", "outbox", "archive"]), choice=CHOICE)
        def move_out(self, box, choice):
            if path := self.chosen(box, choice):
                self.put(self.elsewhere / f"{box}-{self.unique()}", path.read_bytes())
                path.unlink()

        @rule(box=BOXES, name=STRANGERS)
        def stranger_writes(self, box, name):
            if not (self.folders[box] / name).exists():
                self.foreign.add(self.put(self.folders[box] / name, f"stranger {self.unique()}"))

        @rule(box=BOXES, choice=CHOICE)
        def stranger_edits(self, box, choice):
            if path := self.chosen(box, choice):
                self.edited_away.add(path.read_bytes())
                self.foreign.add(self.put(path, path.read_bytes() + b"edit %d" % self.unique()))

        @rule()
        def hours_pass(self):
            tally["steps"] += 1
            self.hours += 2

        # What graypoint does

        @rule(once=st.booleans(), archiving=st.booleans(), fault=FAULTS)
        def watch(self, **order):
            self.run("watch", **order)

        @rule(fault=FAULTS)
        def archive_all(self, fault):
            self.run("watch", fault, once=True, archiving=True)

        @rule(format=st.sampled_from(["same", "png"]), fault=FAULTS)
        def redo(self, **order):
            self.run("watch", once=True, redo=True, **order)

        @rule(redo=st.booleans(), fault=FAULTS)
        def correct_with_luts(self, **order):
            self.run("correct", **order)

        @rule(once=st.booleans(), pause=st.sampled_from([0.1, 2, 4]))
        def move_a_finished_shoot_out(self, once, pause):
            """File by file with the sidecars first, while graypoint runs."""
            self.run("watch", once=True)
            paths = sorted(files_in(self.inbox), key=lambda path: (path.suffix != ".json", len(path.parts), path))
            paths = [each for each in paths if each.parent == self.inbox or self.inbox / "graypoint.json" in paths]
            errands = [(n * pause, path, self.elsewhere / f"inbox-{self.unique()}") for n, path in enumerate(paths)]
            before = {path: each for path, each in files_in(self.outbox).items() if shown_in([each])}
            for _, source, target in errands[:1]:
                shutil.move(source, target)
            self.run("watch", once=once, errands=errands[1:], longer=len(errands) * pause)
            after = files_in(self.outbox)
            # A photo that a broken sidecar held back gets its first output here, which is no redoing.
            same = [path for path, each in before.items() if shown_in([after.get(path, each)]) == shown_in([each])]
            changed = [path.name for path in same if after.get(path) != before[path]]
            check(not changed, f"finished outputs were redone as their shoot left: {changed}")

        @rule(name=PHOTOS, known=st.none() | CHOICE, with_sidecar=st.booleans(), fault=FAULTS)
        def upload(self, name, known, with_sidecar, fault):
            path = None if known is None else self.chosen("inbox", known, r"\.jpg$")
            name = path.relative_to(self.inbox).as_posix() if path else name
            files = [(name, path.read_bytes() if path else jpeg(self.unique(), "new"))]
            if with_sidecar:
                files.append((f"{name[:-4]}.json", b'{"warmth": 0.%d}' % self.unique()))
                self.recipes.add(files[-1][1])
            self.run("page", fault, upload=[(name, content.hex()) for name, content in files])

        @rule(recipe=st.sampled_from([None, {"tint": 0.1}, {"local": False}]), undo=st.booleans(), fault=FAULTS)
        def reset_or_edit_all(self, recipe, undo, fault):
            before = files_in(self.inbox)
            photos = [each.relative_to(self.inbox).as_posix() for each in before if each.suffix.lower() == ".jpg"]
            self.recipes |= {b"{}\n", b'{"tint": 0.1}\n', b'{"local": false}\n'}
            self.recipes |= {each for each in before.values() if b'"derived"' in each}
            reports = self.run("page", fault, self.recipes, photos=sorted(photos), recipe=recipe, undo=undo)
            if {"undone": True} in reports:
                is_as_before = files_in(self.inbox) == before
                check(self.ledger_may_hold_recipes or is_as_before, "undo did not restore the inbox")
                check(before.keys() <= files_in(self.inbox).keys(), "undo did not restore the inbox")

        # Features since 0.2

        @precondition(lambda _: not only)
        @rule(
            choice=CHOICE,
            action=st.sampled_from(["together", "model", "fine", "join", "spread", "unset"]),
            fault=FAULTS,
        )
        def use_the_page(self, choice, action, fault):
            if path := self.chosen("inbox", choice, r"\.jpg$"):
                key = base64.urlsafe_b64encode(path.relative_to(self.inbox).as_posix().encode()).decode()
                route = action if action in ("together", "model", "fine") else f"photos/{key}/{action}"
                derived = {each for each in files_in(self.inbox).values() if b'"derived"' in each}
                self.recipes |= derived
                may_go = self.recipes if action == "unset" else self.recipes & derived
                self.run("page", fault, may_go, posts=[(f"{route}?name=shades-of-gray", [key])])

        @precondition(lambda _: not only)
        @rule(fault=FAULTS)
        def correct_as_a_shoot(self, fault):
            self.run("correct", fault, redo=False, flags={"shoot": True})

        @precondition(lambda _: not only)
        @rule(choice=CHOICE, name=STRANGERS, fault=FAULTS)
        def correct_to_a_file(self, choice, name, fault):
            if path := self.chosen("inbox", choice, r"\.jpg$"):
                self.run("to_file", fault, photo=path, target=self.outbox / name)

        @precondition(lambda _: not only)
        @rule(act=st.sampled_from(["watch", "correct"]), once=st.booleans(), archiving=st.booleans(), fault=FAULTS)
        def copy_companions(self, act, fault, **order):
            self.run(act, fault, redo=False, settings={"companions": True}, **order)

        # Features since 0.3

        @precondition(lambda _: not only)
        @rule(flags=st.sampled_from(FLAGS), lut=st.booleans(), fault=FAULTS)
        def correct_with_flags(self, flags, lut, fault):
            self.run("correct", fault, redo=False, flags=flags | {"with_lut": lut})

        @precondition(lambda _: not only)
        @rule(act=st.sampled_from(["status", "pick"]), fault=FAULTS)
        def only_look(self, act, fault):
            self.run(act, fault, once=True)

        @precondition(lambda _: not only)
        @rule()
        def copy_the_card_in_again(self):
            self.run("watch", once=True)
            photos = {path: each for path, each in files_in(self.inbox).items() if shown_in([each])}
            self.run("watch", once=True, archiving=True)
            for path in (each for each in photos if not each.exists()):
                self.put(path, photos[path])
            self.run("watch", once=True)

        # Features since 0.4

        @precondition(lambda _: not only)
        @rule(choice=CHOICE, query=st.sampled_from(SYNCS), fault=FAULTS)
        def sync(self, choice, query, fault):
            if path := self.chosen("inbox", choice, r"\.jpg$"):
                self.run("watch", once=True)
                key = base64.urlsafe_b64encode(path.relative_to(self.inbox).as_posix().encode()).decode()
                self.recipes |= {each for each in self.json_in_inbox().values() if b'"derived"' in each}
                self.run("page", fault, self.recipes, sync=query.format(key))
                self.recipes |= {each for each in self.json_in_inbox().values() if each.endswith(b"}\n")}

        @precondition(lambda _: not only)
        @rule(in_the_outbox_too=st.booleans())
        def rename_folder(self, in_the_outbox_too):
            name = f"d{self.unique()}"
            for box in (self.inbox, self.outbox) if in_the_outbox_too else (self.inbox,):
                if (self.inbox / ("s" if box is self.inbox else name)).is_dir() and (box / "s").is_dir():
                    tally["steps"] += 1
                    (box / "s").rename(box / name)
                    self.ledger_may_hold_recipes = True

        @precondition(lambda _: not only)
        @rule(choice=CHOICE, chores=st.sets(st.sampled_from(CHORES), min_size=1), fault=FAULTS)
        def keep_house(self, choice, chores, fault):
            """Whatever a finished photo's correction is, it is the same afterwards, and under the photo's new name."""
            self.run("watch", once=True)
            if not (path := self.chosen("inbox", choice, r"\.jpg$")) or not (colour := self.colour_of(path)):
                return
            old_output = self.outbox / path.relative_to(self.inbox)
            if "rename" in chores or "move" in chores:
                folder = path.parent / f"d{self.unique()}" if "move" in chores else path.parent
                folder.mkdir(exist_ok=True)
                path = path.rename(folder / f"renamed{self.unique()}.jpg")
                self.ledger_may_hold_recipes = True
            if "take" in chores:
                shutil.move(old_output, self.elsewhere / f"outbox-{self.unique()}")
            if chores & {"tag", "take", "format"}:  # so that there is a new output to look at
                self.put(path, path.read_bytes()[:2] + b"\xff\xfe\0\3!" + path.read_bytes()[2:])
            is_new_format = "format" in chores and "renamed" in path.name
            for each in (fault, None):
                self.run("watch", each, once=True, format="png" if is_new_format else "same")
            if fault and fault[0] == "stranger":
                return
            tally["corrections followed"] += 1
            now = self.colour_of(path, ".png" if is_new_format else ".jpg")
            if now is None and not np.ptp(colour):  # a gray picture that nothing changes is copied in its own format
                now = self.colour_of(path)
            check(now and np.abs(np.subtract(now, colour)).max() < 3, f"a correction did not follow: {chores}")

        @precondition(lambda _: not only)
        @rule(choice=CHOICE, fault=FAULTS)
        def set_a_file_aside(self, choice, fault):
            if path := self.chosen("inbox", choice, r"(?<!json)$"):
                key = base64.urlsafe_b64encode(path.relative_to(self.inbox).as_posix().encode()).decode()
                self.run("page", fault, posts=[("aside?", [key])])
                tally["files set aside"] += not path.exists()

        @precondition(lambda _: not only)
        @rule(fault=FAULTS)
        def bring_files_back(self, fault):
            for files in shots_in(self.inbox):
                self.run("page", fault, posts=[("back?", [base64.urlsafe_b64encode(files[0].encode()).decode()])])
                tally["shots brought back"] += not (self.inbox / ".set-aside" / files[0]).exists()

        @precondition(lambda _: not only)
        @rule(keep=st.sampled_from(["first", "other"]), fault=FAULTS)
        def repair_two_sidecars(self, keep, fault):
            self.put(self.inbox / (name := f"two{self.unique()}.jpg"), jpeg(self.unique(), "new"))
            for sidecar in (f"{name}.json", f"{name[:-4]}.json"):
                self.recipes.add(self.put(self.inbox / sidecar, json.dumps({"rgb": [120 + self.unique(), 140, 99]})))
            key = base64.urlsafe_b64encode(name.encode()).decode()
            self.run("page", fault, posts=[(f"photos/{key}/repair?keep={keep}", {})])

        @precondition(lambda _: not only)
        @rule(act=st.sampled_from(["watch", "correct"]), fault=FAULTS)
        def write_only_what_changed(self, act, fault):
            self.run(act, fault, redo=False, once=True, settings={"only_changed": True})
            self.left_out |= shown_in(files_in(self.inbox).values()) - shown_in(files_in(self.outbox).values())

        # What must hold

        def colour_of(self, photo, suffix=None):
            """The mean of its output, if that is ours, shows it, and has no error beside it."""
            output = self.outbox / photo.relative_to(self.inbox)
            has_twin = sum(each.name.lower() == photo.name.lower() for each in photo.parent.iterdir()) > 1
            if has_twin or Path(f"{output}.error.txt").exists():
                return None
            content = files_in(self.outbox).get(output.with_suffix(suffix) if suffix == ".png" else output, b"")
            if content in self.foreign or not shown_in([content]) & shown_in([photo.read_bytes()]):
                return None
            return np.asarray(Image.open(io.BytesIO(content)).convert("RGB")).mean((0, 1)).tolist()

        def json_in_inbox(self):
            return {path: each for path, each in files_in(self.inbox).items() if path.suffix == ".json"}

        def check_requests(self, act, order, before, is_settled, is_whole):
            """What was asked for stands until someone asks for something else, and a LUT matches its output."""
            after = files_in(self.outbox)
            asks = act in ("correct", "page", "to_file") or order.get("redo") or order.get("errands")
            if is_settled and not asks:
                undone = {*map(pixels_of, before.values())} - {None, *map(pixels_of, after.values())}
                check(not undone, f"a correction that was asked for was undone by `{act}`")
            is_whole = is_whole and not any(each.name.endswith(".error.txt") for each in after)
            had_failed = {path for path in before if Path(f"{path}.error.txt") in before}  # perhaps on its very LUT
            for path in before.keys() - had_failed if is_whole else ():
                lut = Path(f"{path}.cube")
                is_other = pixels_of(before[path]) != pixels_of(after.get(path, before[path]))
                is_stale = is_other and lut in before and after.get(lut) == before[lut] and b"LUT_3D" in before[lut]
                check(not is_stale or shown_in([before[path]]) != shown_in([after[path]]), "a LUT was left behind")
            has_caught_up = is_whole and act in ("watch", "pick", "correct") and not order.get("errands")
            self.settled_json = self.json_in_inbox() if has_caught_up or (is_settled and not asks) else None

        def originals(self):
            """A spare that is held on a share does not count once a stranger has overwritten the archived file."""
            aside = {*files_in(self.inbox, hidden=True).values()} - self.edited_away
            aside |= {*files_in(self.inbox / ".set-aside").values()}
            return aside | {*files_in(self.inbox).values(), *files_in(self.archive).values()}

        def run(self, act, fault=None, may_go=frozenset(), **order):
            tally["steps"] += 1
            self.ledger_may_hold_recipes |= bool(order.get("flags") or order.get("archiving"))
            if fault:
                kind, at, box, name = fault
                content = f"stranger {self.unique()}"
                order["fault"] = {"kind": kind, "at": at, "path": self.folders[box] / name, "content": content}
            originals = self.originals()
            archived = files_in(self.archive)
            outputs = {*files_in(self.outbox).values()}
            before = files_in(self.outbox)
            companions = companions_in(self.outbox)
            is_settled = self.settled_json == self.json_in_inbox()
            reports = play(self.folders | order | {"act": act, "hours": self.hours})

            def told(key):
                return [each[key] for each in reports if key in each]

            tally.update(told("struck"))
            tally["syncs"] += sum(told("synced"))
            check(not told("crash"), f"it crashed: {told('crash')}")
            assert told("status") == [9 if told("struck") == ["die"] else 0]
            intruded = {each.encode() for each in told("foreign")}
            self.foreign |= intruded
            originals |= {*map(bytes.fromhex, told("uploaded"))}
            now = {*files_in(self.outbox).values()}
            moved = {*files_in(self.elsewhere).values()}
            kept = self.originals() | moved
            check(not originals - kept - may_go, f"an original was lost in `{act}`")
            check(archived.items() <= files_in(self.archive).items(), "a file in the archive was changed")
            check(not shown_in(outputs) - shown_in(now), "a photo's output was lost")
            check(not (outputs & self.foreign | intruded) - now - kept, "a stranger's file was lost")
            newly_archived = shown_in(files_in(self.archive).values()) - shown_in(archived.values()) - self.left_out
            check(not newly_archived - shown_in(now | moved), "a photo was archived without an output")
            if not only:
                check(companions <= companions_in(self.outbox), "a companion was lost from the outbox")
                self.check_requests(act, order, before, is_settled, is_whole=not told("struck"))
            return reports

        def end_in_order(self):
            """Left alone, graypoint finishes what any fault has cut short."""
            for _ in range(2):
                self.hours += 2
                self.run("watch", once=True, archiving=True)
            hidden = files_in(self.inbox, hidden=True).keys() - files_in(self.inbox).keys()
            check(all(".set-aside" in each.parts for each in hidden), "originals are still set aside")

    return Histories


@cache
def _can_mount():
    return sys.platform == "linux" and not os.geteuid() and all(map(shutil.which, ("mkfs.exfat", "bindfs")))


@contextmanager
def all_disks():
    """A folder on each kind of disk that this machine lets us have."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory(dir="/dev/shm") as other:
        disks = {name: Path(scratch, name) for name in ("plain", "caseless", "share", "server")}
        for folder in disks.values():
            folder.mkdir()
        image = Path(scratch, "card.img")
        fresh = "attr_timeout=0,entry_timeout=0"
        image.write_bytes(bytes(40_000_000))
        mounts = {
            "caseless": [["mkfs.exfat", image], ["mount", "-t", "exfat-fuse", "-o", "loop", image, disks["caseless"]]],
            "share": [["bindfs", "-o", fresh, disks["server"], disks["share"]]],
        }
        mounted = []
        try:
            for name, commands in mounts.items() if _can_mount() else ():
                with suppress(subprocess.CalledProcessError):
                    for command in commands:
                        subprocess.run(command, check=True, capture_output=True)
                    mounted.append(name)
            yield {"other": Path(other)} | {name: disks[name] for name in ("plain", *mounted)}
        finally:
            for name in mounted:
                subprocess.run(["umount", "--lazy", disks[name]])

"""`decide`, as a table: what is on the disk, what the ledger says and what is asked, against what a photo needs."""

from dataclasses import replace

import pytest

from graypoint import Recipe
from graypoint.daemon import Config
from graypoint.daemon.flags import Request
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.needs import Command, Need, Seen, decide
from graypoint.daemon.outbox.messages import ModelNote
from graypoint.daemon.outbox.records import Findings, MadeWith, Record, SidecarUse
from graypoint.daemon.sidecars.asked import Asked, Part
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.daemon.work import Content, Identity, Model
from graypoint.photos.picture import Picture
from graypoint.storage import Stamp

STAMP = Stamp(5, 1, 1, 7)
TOUCHED = Stamp(5, 2, 2, 7)
RENAMED = Stamp(5, 1, 2, 7)
PICTURE = Picture("pixels", 1, 40, 30)
SAME = Identity(Content.of(b"photo"), PICTURE, is_previous=True)
OTHER = Identity(Content.of(b"other"), Picture("other pixels"))
ON_ITS_SIDE = replace(SAME, picture=replace(PICTURE, orientation=6))

AUTO = Instructions()
PICK = Instructions(Recipe(points=((0, 0),)), "a.json")
TINT = Instructions(Recipe(tint=1), "a.json")
FOLDER = Instructions(Recipe(warmth=1), "graypoint.json")
BY_FLAG = Instructions(PICK.recipe, flag="flag")
ARCHIVED = replace(PICK, kept_because="archived")
MOVED = replace(PICK, kept_because="moved")
TURNED = Instructions(Recipe(points=((29, 0),)), "a.json", kept_because="turned")
LEFT_FOLDER = replace(FOLDER, kept_because="moved")

WATCH = Command(ModelSelection.of(Config()))
REDO = replace(WATCH, redo=True)
CORRECT = Command(ModelSelection.of(Config()), request=Request())
CORRECT_LEARNED = Command(ModelSelection.of(Config(model="learned", is_model_chosen=True)), request=Request())
PAGE_CHOSE = Command(ModelSelection.of(Config(model="learned"), ModelNote("learned", "auto", at=9)))


def asked_for(how, sidecar_key):
    if how.flag:
        return Asked(flags=Part("flag", how.key), sidecar_key=sidecar_key)
    if how is TURNED:
        return Asked(Part(text=PICK.key, turned=((0, 0, 1),)), path=how.sidecar, sidecar_key=sidecar_key)
    return Asked(Part(text=how.key), path=how.sidecar, kept_because=how.kept_because, sidecar_key=sidecar_key)


def done(how=AUTO, sidecar_key=None, **changes):
    key = (how.sidecar and "saved") if sidecar_key is None else sidecar_key
    made = MadeWith(asked_for(how, key), how.key, Model(), WATCH.selection.digest, was_default=True)
    facts = {"content": SAME.content, "picture": PICTURE, "stamp": STAMP, "uid": "it"}
    return replace(Record("a", "a", "done", "then", made_with=made, findings=Findings([1, 2, 3]), **facts), **changes)


def made_otherwise(record, **changes):
    return replace(record, made_with=replace(record.made_with, **changes))


def unknown(how=AUTO):
    """From an old ledger."""
    asked = done(how).made_with.asked
    asked = replace(asked, flags=Part("flag", None)) if how.flag else replace(asked, sidecar=Part(text=None))
    return made_otherwise(done(how), asked=asked, recipe=None, model=None, format=None)


def as_it_was(found=AUTO, **changes):
    sidecar = {"sidecar_key": "saved", "sidecar_stamp": STAMP} if found.sidecar else {}
    return replace(Seen(STAMP, "then", found, has_output=True, **sidecar), **changes)


def edited(found, **changes):
    return as_it_was(found, stamp_key="now", **({"sidecar_key": "saved again"} if found.sidecar else {}), **changes)


def read(identity, found=AUTO, **changes):
    return as_it_was(found, **{"stamp": TOUCHED, "stamp_key": "now", "identity": identity} | changes)


CASES = {
    "a new photo": (as_it_was(), Record("a"), WATCH, Need.WRITE, AUTO),
    "one of the size of a photo that left": (as_it_was(may_have_moved=True), Record("a"), WATCH, Need.IDENTIFY, AUTO),
    "nothing has changed": (as_it_was(), done(), WATCH, Need.NOTHING, AUTO),
    "its output was taken": (as_it_was(has_output=False), done(), WATCH, Need.NOTHING, AUTO),
    "it was cut short by a crash": (as_it_was(), done(state="waiting"), WATCH, Need.CHECK, AUTO),
    "its file has changed": (read(None), done(), WATCH, Need.IDENTIFY, AUTO),
    "and is the same photo": (read(SAME), done(), WATCH, Need.CHECK, AUTO),
    "and is another": (read(OTHER), done(), WATCH, Need.WRITE, AUTO),
    "and is our output": (read(OTHER, is_own_output=True), done(), WATCH, Need.SKIP, AUTO),
    "which is named": (read(OTHER, is_own_output=True, is_named=True), done(), CORRECT, Need.WRITE, AUTO),
    "which was skipped before": (as_it_was(), done(state="skipped"), REDO, Need.SKIP, AUTO),
    "a sidecar comes": (edited(PICK), done(), WATCH, Need.CHECK, PICK),
    "a sidecar goes": (edited(AUTO), done(PICK), WATCH, Need.CHECK, AUTO),
    "--redo": (as_it_was(PICK), done(PICK), REDO, Need.REDO, PICK),
    "a flag stands": (as_it_was(), done(BY_FLAG), WATCH, Need.NOTHING, BY_FLAG),
    "also over an older sidecar": (as_it_was(TINT), done(BY_FLAG, "saved"), WATCH, Need.NOTHING, BY_FLAG),
    "also through tagging": (read(SAME, has_output=False), done(BY_FLAG), WATCH, Need.CHECK, BY_FLAG),
    "but not for another photo": (read(OTHER), done(BY_FLAG), WATCH, Need.WRITE, AUTO),
    "nor over a newer sidecar": (edited(TINT), done(BY_FLAG, "saved"), WATCH, Need.CHECK, TINT),
    "nor over --redo": (as_it_was(), done(BY_FLAG), REDO, Need.REDO, AUTO),
    "nor over a plain correct": (as_it_was(), done(BY_FLAG), CORRECT, Need.CHECK, AUTO),
    "an archived sidecar stands": (read(SAME), done(ARCHIVED), REDO, Need.REDO, ARCHIVED),
    "also under a folder's": (edited(FOLDER), done(ARCHIVED), WATCH, Need.CHECK, ARCHIVED),
    "until it is back": (read(SAME, PICK), done(ARCHIVED), WATCH, Need.CHECK, PICK),
    "one left by a rename stands": (as_it_was(), done(MOVED, ""), CORRECT, Need.NOTHING, MOVED),
    "also over another photo's": (as_it_was(TINT), done(MOVED), WATCH, Need.NOTHING, MOVED),
    "until that is saved": (edited(TINT), done(MOVED), WATCH, Need.CHECK, TINT),
    "a folder's setting stands": (as_it_was(), done(LEFT_FOLDER, ""), WATCH, Need.NOTHING, LEFT_FOLDER),
    "until a folder has a new one": (edited(FOLDER), done(LEFT_FOLDER, ""), WATCH, Need.CHECK, FOLDER),
    "a pick turns with its photo": (read(ON_ITS_SIDE, PICK), done(PICK), WATCH, Need.CHECK, TURNED),
    "and stays so": (read(ON_ITS_SIDE, PICK), done(TURNED, picture=ON_ITS_SIDE.picture), WATCH, Need.CHECK, TURNED),
    "until its sidecar goes": (edited(AUTO), done(TURNED), WATCH, Need.CHECK, AUTO),
    "a new pick is as it is seen": (read(ON_ITS_SIDE, PICK), done(TINT, "older"), WATCH, Need.CHECK, PICK),
    "dropped again after the archive": (
        read(SAME, has_output=False),
        done(whereabouts="archived"),
        WATCH,
        Need.WRITE,
        AUTO,
    ),
    "or after it had left": (read(SAME, has_output=False), done(whereabouts="left"), WATCH, Need.WRITE, AUTO),
    "a rename is no drop": (
        read(SAME, has_output=False, stamp=RENAMED),
        done(whereabouts="left"),
        WATCH,
        Need.CHECK,
        AUTO,
    ),
    "correct again": (as_it_was(), done(), CORRECT, Need.NOTHING, AUTO),
    "correct puts an output back": (as_it_was(has_output=False), done(), CORRECT, Need.WRITE, AUTO),
    "correct with another model": (as_it_was(), done(), CORRECT_LEARNED, Need.WRITE, AUTO),
    "the page chose another model": (as_it_was(), done(), PAGE_CHOSE, Need.REDO, AUTO),
    "which a pick ignores": (as_it_was(PICK), done(PICK), PAGE_CHOSE, Need.NOTHING, PICK),
    "an old record lacks the picture": (as_it_was(), done(picture=None), WATCH, Need.IDENTIFY, AUTO),
    "or the recipe": (as_it_was(PICK), unknown(PICK), WATCH, Need.NOTHING, PICK),
    "of a flag": (read(SAME), unknown(replace(AUTO, flag="flag")), WATCH, Need.KEEP, replace(AUTO, flag="flag")),
    "or the settings": (as_it_was(), made_otherwise(done(), format=None), CORRECT, Need.NOTHING, AUTO),
    "which a named model overrules": (
        as_it_was(),
        made_otherwise(done(), format=None),
        CORRECT_LEARNED,
        Need.WRITE,
        AUTO,
    ),
}


def with_recorded(seen, record):
    asked = record.made_with and record.made_with.asked
    return replace(seen, kept=Instructions(asked.sidecar.recipe, asked.path)) if asked and asked.kept_because else seen


@pytest.mark.parametrize(("seen", "record", "command", "need", "instructions"), CASES.values(), ids=CASES)
def test_what_a_photo_needs(seen, record, command, need, instructions):
    decision = decide(with_recorded(seen, record), record, command)
    assert (decision.need, decision.instructions) == (need, instructions)


LEARNED = Model("learned", caution=0)
WARMER_PICK = replace(PICK, recipe=replace(PICK.recipe, warmth=0.1))
OTHER_PICK = replace(PICK, recipe=Recipe(points=((1, 1),)))
BY_NAME = Instructions(Recipe(model="gray-world", caution=0.5), "a.json")
MODELS = {
    "a flag keeps its model": (read(SAME), BY_FLAG, WATCH, LEARNED),
    "while that exists": (read(SAME, has_recorded_model=False), BY_FLAG, WATCH, Model()),
    "and until --redo": (read(SAME), BY_FLAG, REDO, Model()),
    "a tagged photo keeps it": (read(SAME), AUTO, WATCH, LEARNED),
    "but not for `correct`": (read(SAME), AUTO, CORRECT, Model()),
    "a pick keeps it while sliders move": (edited(WARMER_PICK), PICK, WATCH, LEARNED),
    "a new pick does not": (edited(OTHER_PICK), PICK, WATCH, Model()),
    "nor does an edit on auto": (edited(TINT), AUTO, WATCH, Model()),
    "a sidecar's own comes first": (edited(BY_NAME), AUTO, WATCH, Model("gray-world", 0.5)),
}


@pytest.mark.parametrize(("seen", "how", "command", "model"), MODELS.values(), ids=MODELS)
def test_which_model_a_photo_gets(seen, how, command, model):
    record = made_otherwise(done(how), model=LEARNED, model_digest="other", was_default=False)
    assert decide(seen, record, command).model == model


@pytest.mark.parametrize(
    ("seen", "is_warned"),
    [(read(SAME, PICK), False), (read(OTHER, PICK), True), (read(OTHER, PICK, sidecar_stamp=TOUCHED), False)],
)
def test_a_sidecar_that_was_made_for_another_picture_gets_a_warning(seen, is_warned):
    record = done(PICK, sidecar_use=SidecarUse("saved", STAMP.mtime_ns, "it"))
    assert bool(decide(seen, record, WATCH).warnings) == is_warned

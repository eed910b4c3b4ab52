"""What a photo needs, for every command. Nothing here reads a disk or a clock, and nothing overrides the answer.

A correction that someone asked for stands until someone asks for another: by a sidecar, a flag, the page or --redo.
It stands for that photo alone, which is known by its picture.
"""

import posixpath
from dataclasses import dataclass, replace
from enum import Enum, auto

from graypoint import models
from graypoint.daemon.flags import Request
from graypoint.daemon.model_selection import ModelSelection
from graypoint.daemon.outbox.records import MadeWith, Record, SidecarUse
from graypoint.daemon.sidecars.asked import Asked, Part, compose
from graypoint.daemon.sidecars.instructions import Instructions, is_folder_sidecar
from graypoint.daemon.sidecars.parser import key_of, recipe_of_key
from graypoint.daemon.work import Identity, Model
from graypoint.photos.picture import Picture
from graypoint.picks import AUTO, Recipe
from graypoint.storage import Stamp


class Need(Enum):
    NOTHING = auto()
    IDENTIFY = auto()
    """A worker finds out which photo the file holds. Then it is decided again."""
    SKIP = auto()
    """The file is one of graypoint's own outputs."""
    KEEP = auto()
    """Its output stays, as nobody knows the recipe that would make it again. The ledger notes the new file."""
    CHECK = auto()
    """A worker reads it, and keeps its output if that was made from the same content."""
    WRITE = auto()
    REDO = auto()
    """As WRITE, and an output that was edited makes way."""


@dataclass(frozen=True, slots=True)
class Seen:
    """A photo, as it lies on the disk."""

    stamp: Stamp | None
    stamp_key: str
    """Changes with the photo, its sidecar and its reference."""
    found: Instructions
    """Those of the sidecar that governs it now."""
    sidecar_key: str = ""
    sidecar_stamp: Stamp | None = None
    ignored_sidecar: str = ""
    """A second one of its own, which the first overrules."""
    kept: Instructions | None = None
    """Those of a sidecar that only the ledger has."""
    has_recorded_model: bool = True
    """False once the file of the model that made its output has gone."""
    has_output: bool = False
    has_lut: bool = False
    identity: Identity | None = None
    """If a worker has read this very file."""
    may_have_moved: bool = False
    """Whether it has the inode of a photo that has left another name."""
    is_own_output: bool = False
    is_named: bool = False
    """Whether `correct` was given this very file."""


@dataclass(frozen=True)
class Command:
    """By default, that of `watch`, `status` and the page."""

    selection: ModelSelection | None = None
    redo: bool = False
    request: Request | None = None
    """The flags of `correct`, which itself asks: for what they say, for its model, and for missing outputs."""
    restores_output: bool = False
    """Whether the page has asked for an output that was taken away."""


@dataclass(frozen=True, slots=True)
class Decision:
    need: Need
    seen: Seen
    record: Record
    asked: Asked
    instructions: Instructions
    """Composed from `asked`."""
    model: Model
    """Resolved for that recipe."""
    keeps_model: bool
    """Whether that is the model of its output, whatever the settings say."""
    with_lut: bool
    is_same_photo: bool
    """As the one in the record. Until a worker has looked, a changed file is taken to be."""
    is_up_to_date: bool
    """Whether the record says all there is to say of the files as they lie."""
    warnings: tuple[str, ...]

    @property
    def stands(self) -> bool:
        """Whether the ledger overrules `seen.found`."""
        return self.instructions.flag is not None or self.instructions.kept_because is not None


def decide(seen: Seen, record: Record, command: Command, shared: Part | None = None) -> Decision:
    """`shared` is what `correct` has found for the photo in its series or its shoot."""
    is_same_photo = _is_same_photo(seen, record)
    made = record.made_with if is_same_photo else None
    picture = seen.identity.picture if seen.identity else record.picture
    asked = _asked(seen, made.asked if made else None, command, shared)
    if made:
        asked = _with_turns(asked, made.asked, record.picture, picture)
    sidecar = seen.kept if asked.kept_because and seen.kept else seen.found
    instructions = compose(asked, sidecar, picture)

    has_lut = is_same_photo and seen.has_lut
    renews_lut = has_lut and _is_uniform(instructions.recipe)
    with_lut = _asks_for_lut(command) or renews_lut
    keeps_model = made is not None and _keeps_model(seen, made, instructions, command)
    model = command.selection.model if command.selection else Model()
    if keeps_model and made and made.model:
        model = made.model
    if with_lut:
        model = replace(model, local=False)

    warnings = _warnings(instructions, seen, record, is_same_photo=is_same_photo)
    is_as_asked = made is not None and _is_as_asked(made, asked, instructions, command)
    is_as_recorded = record.stamp_key == seen.stamp_key and tuple(record.warnings) == warnings
    decision = Decision(
        Need.CHECK,
        seen,
        record,
        asked,
        instructions,
        model.for_recipe(instructions.recipe),
        keeps_model=keeps_model,
        with_lut=with_lut,
        is_same_photo=is_same_photo,
        is_up_to_date=record.state == "done" and is_as_recorded and is_as_asked,
        warnings=warnings,
    )
    return replace(decision, need=_need(decision, command))


def _is_same_photo(seen: Seen, record: Record) -> bool:
    if not record.output:
        return False
    return seen.identity.is_previous if seen.identity else True


def _asked(seen: Seen, earlier: Asked | None, command: Command, shared: Part | None) -> Asked:
    """Each part of what was asked `earlier` stands, unless someone has asked for another since."""
    found = seen.found
    keeps_sidecar = earlier is not None and _keeps_sidecar(seen, earlier)
    if earlier and keeps_sidecar:
        asked = replace(earlier, flags=None, shared=None, sidecar_key=seen.sidecar_key)
    else:
        asked = Asked(Part(text=key_of(found.recipe)), path=found.sidecar, sidecar_key=seen.sidecar_key)

    if command.request:
        return replace(asked, flags=command.request.part_over(asked.sidecar.recipe), shared=shared)
    if earlier is None or earlier.flag is None or command.redo:
        return asked
    has_same_sidecar = keeps_sidecar or seen.sidecar_key == earlier.sidecar_key
    overruled_one_that_left = not found.sidecar and any(part.keys is None for part in earlier.parts[1:])
    if has_same_sidecar or overruled_one_that_left:
        return replace(asked, flags=earlier.flags, shared=earlier.shared)
    return asked


def _keeps_sidecar(seen: Seen, earlier: Asked) -> bool:
    """Whether a sidecar that was archived or left behind still counts, and not the one that is found."""
    found = seen.found
    if earlier.kept_because is None:
        return False
    if not found.sidecar:
        return bool(earlier.path)
    was_its_own = bool(earlier.path) and not is_folder_sidecar(earlier.path)
    if was_its_own and not found.is_own:  # a folder's setting never overruled it
        return True
    says_it_again = found.gives(earlier.sidecar.text)
    return seen.sidecar_key == earlier.sidecar_key and not says_it_again


def _with_turns(asked: Asked, earlier: Asked, before: Picture | None, now: Picture | None) -> Asked:
    sidecar = asked.sidecar.after(earlier.sidecar, before, now)
    flags = asked.flags and asked.flags.after(earlier.flags, before, now)
    shared = asked.shared and asked.shared.after(earlier.shared, before, now)
    return replace(asked, sidecar=sidecar, flags=flags, shared=shared)


def _asks_for_lut(command: Command) -> bool:
    return command.request is not None and command.request.with_lut


def _is_uniform(recipe: Recipe) -> bool:
    """A LUT is renewed with its output, unless a person has asked for a correction that no LUT holds."""
    if isinstance(recipe.local, bool):
        return not recipe.local
    return len(recipe.groups) < 2


def _keeps_model(seen: Seen, made: MadeWith, instructions: Instructions, command: Command) -> bool:
    """Whether a photo that is written again gets the model of its output, as nobody has asked for another."""
    selection = command.selection
    recipe = instructions.recipe
    if selection is None or command.redo:
        return False
    if made.model is None or not seen.has_recorded_model:
        return False
    has_same_recipe = instructions.gives(made.recipe)
    if command.request:
        has_lut = seen.has_lut or command.request.with_lut
        return has_same_recipe and selection.has_made(made, recipe, has_lut=has_lut)
    if recipe.is_auto and selection.chosen_at > made.last_choice:
        return False
    stands = instructions.flag is not None or instructions.kept_because in ("archived", "moved")
    was_only_tagged = has_same_recipe and seen.identity is not None
    return stands or was_only_tagged or keeps_model_of_pick(made, recipe, selection.model)


def keeps_model_of_pick(made: MadeWith, recipe: Recipe, settings: Model) -> bool:
    """A new model is for the photos on auto. One that was picked or synced keeps its own while only sliders move."""
    if recipe.is_auto or made.recipe is None:
        return False
    if made.model is None or made.model.name == settings.name:
        return False
    if made.was_default and settings.name == models.DEFAULT:  # the defaults of all releases agree on a pick
        return False
    return _without_sliders(recipe) == _without_sliders(recipe_of_key(made.recipe))


def _without_sliders(recipe: Recipe) -> Recipe:
    return replace(recipe, **AUTO.part("slider"), derived=None, derived_sliders=None)


def _is_as_asked(made: MadeWith, asked: Asked, instructions: Instructions, command: Command) -> bool:
    """Without its recipe, an output is as asked while no file has changed. The flags of `correct` change none."""
    if command.request:
        has_same_flags = made.asked.flags == asked.flags and made.asked.shared == asked.shared
        return has_same_flags and instructions.gives(made.recipe)
    return made.recipe is None or instructions.gives(made.recipe)


def _need(decision: Decision, command: Command) -> Need:
    seen = decision.seen
    record = decision.record
    made = record.made_with
    was_skipped = record.state == "skipped" and record.stamp_key == seen.stamp_key
    is_own_output = seen.is_own_output or was_skipped
    if is_own_output and not seen.is_named:
        return Need.SKIP
    if seen.identity is None and _is_in_doubt(seen, record):
        return Need.IDENTIFY
    if command.redo:
        return Need.REDO
    if made is None or not decision.is_same_photo:
        return Need.WRITE

    if command.selection and command.request:
        if not _is_whole(decision, command.selection):
            return Need.WRITE
        if not command.selection.has_made(made, decision.instructions.recipe, has_lut=decision.with_lut):
            return Need.WRITE
    elif command.selection and _has_another_model_now(decision, made, command.selection):
        return Need.REDO
    can_be_made_again = decision.asked.is_known
    if command.restores_output and not seen.has_output and can_be_made_again:
        return Need.WRITE
    if decision.is_up_to_date:
        return Need.NOTHING
    if not can_be_made_again:
        return Need.KEEP
    if not seen.has_output and _was_dropped_again(seen, record):
        return Need.WRITE
    return Need.CHECK


def _is_whole(decision: Decision, selection: ModelSelection) -> bool:
    """Whether the outbox has all that it should have of the photo."""
    stays_out = decision.record.is_left_out and selection.config.only_changed
    lacks_lut = decision.with_lut and not decision.seen.has_lut
    if lacks_lut:
        return False
    return decision.seen.has_output or stays_out


def _is_in_doubt(seen: Seen, record: Record) -> bool:
    """Whether the answer depends on which photo the file holds."""
    if not record.output:
        return seen.may_have_moved
    return record.picture is None or record.stamp != seen.stamp


def _has_another_model_now(decision: Decision, made: MadeWith, selection: ModelSelection) -> bool:
    """Whether the page has chosen a model for the photos on auto since this one was done."""
    record = decision.record
    recipe = decision.instructions.recipe
    was_taken_away = not decision.seen.has_output and not record.is_left_out
    if was_taken_away or not recipe.is_auto:
        return False
    return selection.chosen_at > made.last_choice and selection.differs(record, recipe)


def _was_dropped_again(seen: Seen, record: Record) -> bool:
    """A renamed file keeps its inode, and so does one whose disk was away. That is no new drop."""
    if record.whereabouts == "left":
        return not is_same_file(record.stamp, seen.stamp)
    return record.whereabouts == "archived"


def is_same_file(first: Stamp | None, second: Stamp | None) -> bool:
    """Whether two stamps differ by no more than a rename."""
    return first is not None and second is not None and first._replace(ctime_ns=0) == second._replace(ctime_ns=0)


def _warnings(instructions: Instructions, seen: Seen, record: Record, *, is_same_photo: bool) -> tuple[str, ...]:
    if seen.ignored_sidecar:
        first = posixpath.basename(seen.found.sidecar)
        second = posixpath.basename(seen.ignored_sidecar)
        return (f"{second} is ignored, as {first} comes first; delete one of them, or repair it in the page",)
    if instructions.kept_because == "turned":
        return ("it was turned since its pick, which stays on the same thing; x and y count as before the turn",)
    owner = sidecar_owner(seen, record.sidecar_use)
    is_this_photos = is_same_photo and owner == record.uid
    is_anothers = owner is not None and not is_this_photos
    follows_own_sidecar = instructions.is_own and instructions.kept_because is None
    if is_anothers and follows_own_sidecar and instructions.recipe != AUTO:
        name = posixpath.basename(instructions.sidecar)
        return (f"{name} was made for another picture of this name; check it, then save it again or delete it",)
    return ()


def sidecar_owner(seen: Seen, use: SidecarUse | None) -> str | None:
    """The `uid` of the photo that a sidecar of its own was first used for, if it has not been saved since."""
    if use is None or seen.sidecar_stamp is None:
        return None
    return use.uid if use.is_of(seen.sidecar_key, seen.sidecar_stamp.mtime_ns) else None

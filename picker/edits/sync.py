"""Sync: works out which photos would change, and how. Nothing is saved until that plan is applied."""

import posixpath
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from graypoint.auto.casts import to_cast
from graypoint.correction import neutralised
from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.errors import PickError
from graypoint.method import mean_light
from graypoint.photos.shoot import solve_shoot
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit, Editor, FolderEdit, Saved
from graypoint.picker.edits.groups import Groups
from graypoint.picker.edits.sync_rules import Sliders, is_synced_paper, own_levels, own_sliders, synced, takes_sync
from graypoint.picker.pictures import Pictures
from graypoint.picks import AUTO, Colour, Recipe

_PAPER = Recipe(white="auto")
_LEAST_CHANGE = 0.004
"""Between two casts, in logits: a quarter of a level, which is not worth writing a photo again."""


@dataclass(frozen=True)
class SyncRequest:
    photos: Collection[str] | None = None
    """None for the whole shoot."""
    source: str | None = None
    """The photo whose correction counts. Unless `exact`, the others are taken to share its light."""
    exact: bool = False
    """Whether all get the same correction: the source's, or the average of their picks or else their estimates."""
    sliders: bool = False
    """Whether they also get the source's."""
    folder_of: str | None = None
    """In place of `photos`: a photo whose folder gets a setting, which also holds for photos that come later."""
    paper: bool = False
    """Whether each photo's own paper is made white, in place of any other correction."""


@dataclass(frozen=True)
class Plan:
    edits: list[Edit] = field(default_factory=list)
    """The largest changes first."""
    kept: int = 0
    """How many photos stay as they are because a person has set them."""
    total: int = 0
    picks: int = 0
    """How many picks an average was taken of."""
    folders: list[FolderEdit] = field(default_factory=list)
    """The settings of a folder, and of those below it that have one."""
    followers: frozenset[str] = frozenset()
    """The photos of `edits` that get their correction from those, and so need no sidecar."""
    replaces_setting: bool = False
    """Whether the folder has a setting that a person wrote."""
    unchanged: Sequence[str] = ()
    """The photos that are open to Sync, and that it leaves as they are."""


class Sync:
    def __init__(self, catalog: Catalog, editor: Editor, pictures: Pictures) -> None:
        self._catalog = catalog
        self._editor = editor
        self._pictures = pictures

    def plan(self, groups: Groups, request: SyncRequest) -> Plan:
        if request.folder_of:
            return self._for_folder(groups, request, request.folder_of)
        members = [photo for photo in groups.solved if request.photos is None or photo in request.photos]
        others = (photo for photo in members if photo != request.source and not self._catalog.has_failed(photo))
        now = {photo: self._catalog.instructions(photo) for photo in others}
        takers = [photo for photo, how in now.items() if takes_sync(how)]
        picks = 0
        if request.paper:
            casts = dict.fromkeys(takers, _PAPER)
        elif request.exact:
            cast, picks = self._same_for_all(groups, request, members)
            casts = {photo: replace(cast, follows=_path_to(request.source, photo)) for photo in takers}
        else:
            casts = self._each_its_own(groups, request, members)
        sliders = self._sliders(request)
        edits = []
        unchanged = []
        for photo in takers:
            recipe = synced(now[photo].recipe, casts[photo], sliders)
            if _differ(recipe, now[photo].recipe):
                edits.append(Edit(photo, self._as_saved(photo, recipe), self._catalog.revision(photo)))
            else:
                unchanged.append(photo)
        return Plan(self._largest_first(edits, groups), len(now) - len(takers), len(now), picks, unchanged=unchanged)

    def apply(self, plan: Plan, left_out: Collection[str] = (), overwrite: bool = False) -> Saved:
        with self._catalog.lock:
            written = (self._as_written(plan, edit, is_left_out=edit.photo in left_out) for edit in plan.edits)
            edits = [edit for edit in written if edit]
            folders = plan.folders
            if overwrite:
                edits = [replace(edit, revision=None) for edit in edits]
                folders = [replace(folder, revision=None) for folder in folders]
            return self._editor.edit_photos(edits, folders, sorted(plan.followers))

    def _as_written(self, plan: Plan, edit: Edit, *, is_left_out: bool) -> Edit | None:
        """A photo that is left out of a folder's setting gets a sidecar that keeps it as it is."""
        if edit.photo not in plan.followers:
            return None if is_left_out else edit
        has_own_sidecar = self._catalog.instructions(edit.photo).is_own
        if is_left_out:
            return None if has_own_sidecar else replace(edit, instructions=self._catalog.editable(edit.photo))
        return replace(edit, instructions=None) if has_own_sidecar else None

    def _sliders(self, request: SyncRequest) -> Sliders:
        if not request.sliders or request.source is None:
            return {}
        return self._catalog.instructions(request.source).recipe.part("slider")

    def _each_its_own(self, groups: Groups, request: SyncRequest, members: Sequence[str]) -> dict[str, Recipe]:
        solved = groups.solved
        source = request.source
        if source:
            wanted = {*members, source}
            photos = [(frame, recipe) for frame, recipe in groups.photos if frame.name in wanted]
            if not any(frame.pick for frame, _ in photos if frame.name == source):
                raise PickError(f"{source} has no pick of one light to pass on. Click something gray in it first.")
            as_one = [
                (replace(frame, group="one", pick=frame.pick if frame.name == source else None), recipe)
                for frame, recipe in photos
            ]
            solved = solve_shoot(as_one, self._catalog.model.corrector)
        return {photo: solved[photo].recipe for photo in members}

    def _same_for_all(self, groups: Groups, request: SyncRequest, members: Sequence[str]) -> tuple[Recipe, int]:
        """The recipe, and the number of picks that it is the average of."""
        catalog = self._catalog
        wanted = set(members)
        if request.source:
            how = catalog.editable(request.source)
            opened = self._pictures.open(catalog.inbox.root / request.source)
            corrector = catalog.corrector_for(request.source, how.recipe)
            return opened.portable(corrector, how.recipe, how.measured_in(catalog.inbox)), 0
        if picks := [frame.pick for frame, _ in groups.photos if frame.pick and frame.name in wanted]:
            return AUTO.with_cast(tuple(mean_light(np.array(picks), np.ones(len(picks))).tolist())), len(picks)
        paths = [catalog.inbox.root / photo for photo in members]
        return AUTO.with_cast(self._pictures.pooled(catalog.model.corrector, paths)), 0

    def _for_folder(self, groups: Groups, request: SyncRequest, member: str) -> Plan:
        catalog = self._catalog
        editor = self._editor
        folder = posixpath.dirname(member)
        below, following = editor.photos_in(folder)
        below = [photo for photo in below if photo in groups.solved and not catalog.has_failed(photo)]
        shared, picks = self._for_all_in_folder(groups, request, below)
        sliders = self._sliders(request)

        def synced_over(recipe: Recipe) -> Instructions:
            return replace(shared, recipe=synced(recipe, shared.recipe, sliders))

        present = editor.setting_of(folder)
        settings = {folder: synced_over(present if present and present.strength else AUTO)}
        for subfolder, recipe in editor.settings_below(folder).items():
            if takes_sync(Instructions(recipe)):  # or its later photos would differ from those that it has now
                settings[subfolder] = synced_over(recipe)

        edits = []
        followers = set(following)
        for photo in below:
            how = catalog.instructions(photo)
            if photo not in followers and not takes_sync(how):
                continue
            nearest = editor.nearest_setting(photo, folder)
            if nearest in settings and not _has_own_settings(how) and editor.would_follow(photo, nearest):
                followers.add(photo)
            own = settings[nearest] if photo in followers else synced_over(how.recipe)
            edits.append(Edit(photo, own, catalog.revision(photo)))
        return Plan(
            self._largest_first(edits, groups),
            len(below) - len(edits),
            len(below),
            picks,
            [FolderEdit(path, setting, editor.folder_revision(path)) for path, setting in settings.items()],
            frozenset(followers),
            replaces_setting=present is not None and not (present.is_derived or is_synced_paper(present)),
        )

    def _for_all_in_folder(self, groups: Groups, request: SyncRequest, below: list[str]) -> tuple[Instructions, int]:
        """Spots become a reference to their photo, so that several lights carry over too."""
        if request.paper:
            return Instructions(_PAPER), 0
        source = self._catalog.editable(request.source) if request.source else None
        if source and not request.exact:
            return Instructions(source.recipe.without_cast()), 0
        if source and request.source and source.recipe.groups and not source.recipe.is_fitted:
            reference = source.reference or request.source
            recipe = replace(source.recipe, reference=reference, local=None)
            return Instructions(recipe, reference=reference, card=source.card), 0
        recipe, picks = self._same_for_all(groups, request, below)
        return Instructions(recipe), picks

    def _as_saved(self, photo: str, recipe: Recipe) -> Instructions | None:
        """None, where a photo that is back on auto needs no sidecar."""
        needs_none = recipe == AUTO and not self._editor.has_folder_setting(photo)
        return None if needs_none else Instructions(recipe)

    def _largest_first(self, edits: list[Edit], groups: Groups) -> list[Edit]:
        frames = {frame.name: (frame, recipe) for frame, recipe in groups.photos}
        known = [each for each in edits if each.photo in frames]
        if not known:
            return edits
        autos = neutralised(np.array([frames[each.photo][0].auto_estimate.matrix for each in known]))
        sizes = {}
        for edit, auto in zip(known, autos, strict=True):
            frame, recipe = frames[edit.photo]
            new = edit.instructions or Instructions()
            reference = frames.get(new.reference)
            after = _cast_of(new.recipe) or (reference[0].pick if reference else None) or auto
            sizes[edit.photo] = float(
                np.linalg.norm(to_cast(np.array(after)) - to_cast(np.array(_cast_of(recipe) or frame.pick or auto)))
            )
        return sorted(edits, key=lambda each: -sizes.get(each.photo, 0))


def _has_own_settings(how: Instructions) -> bool:
    """Whether a photo's own sidecar has anything that a person has set."""
    if how.is_for_folder:
        return False
    has_levels = any(own_levels(how.recipe).values())
    return bool(own_sliders(how.recipe)) or has_levels or how.recipe.own_local is not None


def _cast_of(recipe: Recipe) -> Colour | None:
    return _neutralised_by(recipe.matrix) if recipe.matrix else recipe.cast


@lru_cache(16)  # many photos share one
def _neutralised_by(matrix: tuple[float, ...]) -> Colour:
    return tuple(neutralised(np.reshape(matrix, (3, 11))).tolist())


def _path_to(source: str | None, photo: str) -> str | None:
    return source and posixpath.relpath(f"/{source}", f"/{posixpath.dirname(photo)}")


def _differ(new: Recipe, old: Recipe) -> bool:
    if not (new.cast and old.cast) or replace(new, rgb=old.rgb, derived=new.derived and old.derived) != old:
        return new != old
    return bool(np.linalg.norm(to_cast(np.array(new.cast)) - to_cast(np.array(old.cast))) > _LEAST_CHANGE)

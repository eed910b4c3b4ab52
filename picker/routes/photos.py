"""The routes below /api/photos/<id>. The body of a POST is a sidecar."""

import json
import posixpath
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request, send_file

from graypoint.corrector import Corrector
from graypoint.daemon.sidecars.instructions import Instructions, KeptBecause
from graypoint.daemon.sidecars.parser import to_fields
from graypoint.errors import PickError
from graypoint.photos.colour.temperature import shift_of
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit, Editor, FolderEdit
from graypoint.picker.pictures import LARGEST_SIDE, PREVIEW_SIDE, THUMBNAIL_SIDE, OpenPhoto, Pictures, View
from graypoint.picker.transfers.downloads import attachment
from graypoint.picks import Measurement, Recipe
from graypoint.support.text import printable

_KEPT_BECAUSE: dict[KeptBecause | None, str] = {"archived": "archived sidecar", "moved": "moved", "turned": "turned"}


class PhotoRoutes:
    def __init__(self, catalog: Catalog, editor: Editor, pictures: Pictures) -> None:
        self._catalog = catalog
        self._editor = editor
        self._pictures = pictures
        self._opened: dict[str, str] = {}
        """The revision of each photo's sidecar when it was last opened, for a `save` that names none."""

    def register(self, app: Flask) -> None:
        app.add_url_rule("/api/photos/<key>", view_func=self.photo)
        for view in (self.thumbnail, self.before, self.loupe, self.weights, self.download):
            app.add_url_rule(f"/api/photos/<key>/{view.__name__}", view_func=view)
        for action in (self.preview, self.area, self.colours, self.repair, self.save, self.unset):
            app.add_url_rule(f"/api/photos/<key>/{action.__name__}", view_func=action, methods=["POST"])

    def photo(self, key: str) -> Response:
        photo = self._catalog.find(key, fresh=True)
        opened = self._open(photo)
        instructions = self._catalog.editable(photo)
        recipe = instructions.fields_in(posixpath.dirname(photo)) | {"points": instructions.recipe.points}
        self._opened[photo] = self._catalog.revision(photo)
        return jsonify(
            cast_of_reference=self._cast_of_reference(photo, instructions),
            width=opened.width,
            height=opened.height,
            recipe={name: value for name, value in recipe.items() if name not in ("x", "y")},
            sidecar=printable(instructions.sidecar),
            error=printable(instructions.error),
            revision=self._opened[photo],
            for_folder=instructions.is_for_folder,
            asked_by=instructions.flag or _KEPT_BECAUSE.get(instructions.kept_because),
        )

    def _cast_of_reference(self, photo: str, instructions: Instructions) -> dict[str, Any] | None:
        """As keys that need no other photo, so that a spot in this one can join them. None if there are no such."""
        if not instructions.reference:
            return None
        try:
            recipe = self._open(photo).portable(*self._how(photo, instructions))
        except PickError:
            return None
        recipe = recipe.as_derived() if instructions.recipe.is_derived else recipe
        return to_fields(Recipe(**recipe.part("cast")))

    def thumbnail(self, key: str) -> Response:
        """Of the output, or of what that is about to become."""
        photo = self._catalog.find(key)
        side = min(_view(THUMBNAIL_SIDE).side, PREVIEW_SIDE)
        path = self._catalog.inbox.root / photo
        picture = None
        if "original" not in request.args:
            output = None if self._catalog.is_waiting(photo) else self._catalog.output(photo)
            path = output or path
            picture = None if output else self._pending_thumbnail(photo, side)
        response = Response(picture or self._pictures.thumbnail(path, side), mimetype="image/jpeg")
        if "version" in request.args:
            response.headers["Cache-Control"] = "private, max-age=3600"
        return response

    def _pending_thumbnail(self, photo: str, side: int) -> bytes | None:
        """None if it is about to fail. Its tile will say why."""
        asked = self._catalog.editable(photo)
        if asked.error:
            return None
        corrector, recipe, reference = self._how(photo, asked)
        try:
            return self._pictures.pending(corrector, self._catalog.inbox.root / photo, recipe, reference, side)
        except PickError:
            return None

    def before(self, key: str) -> Response:
        return Response(self._open(self._catalog.find(key)).before(_view()), mimetype="image/jpeg")

    def loupe(self, key: str) -> Response:
        return Response(self._open(self._catalog.find(key)).loupe(*_pixel()), mimetype="image/png")

    def weights(self, key: str) -> Response:
        return Response(self._open(self._catalog.find(key)).gray_weights(), mimetype="image/png")

    def download(self, key: str) -> Response:
        photo = self._catalog.find(key)
        self._catalog.refresh()
        output = self._catalog.current_output(photo)
        response = send_file(output, download_name=printable(output.name), etag=False)
        response.headers["Content-Disposition"] = attachment(output.name)
        response.headers["Cache-Control"] = "no-store"
        return response

    def preview(self, key: str) -> Response:
        photo, asked = self._asked(key)
        preview = self._open(photo).preview(*self._how(photo, asked), _view())
        facts = {
            "cast": preview.correction and preview.correction.cast_levels,
            "confidence": preview.correction.confidence if preview.correction else 1,
            "warnings": [*map(printable, (*self._catalog.warnings(photo, asked), *preview.warnings))],
            "note": preview.reason and str(preview.reason),
            "reason": preview.reason and {"code": preview.reason.code, "words": preview.reason.words},
            "chart": preview.correction and preview.correction.chart and str(preview.correction.chart),
            "shift": preview.correction and shift_of(preview.correction.neutralised),
        }
        if output := self._catalog.output_of_another_model(photo, asked):
            facts |= {"shift": None, "note": None, "reason": None, "other_model": True}
            preview = replace(preview, jpeg=self._pictures.open(output).before(_view()))
        return Response(preview.jpeg, mimetype="image/jpeg", headers={"Graypoint-Result": json.dumps(facts)})

    def area(self, key: str) -> Response:
        photo, asked = self._asked(key)
        light = request.args.get("light", 0, type=int)
        return Response(self._open(photo).area(*self._how(photo, asked), light), mimetype="image/png")

    def colours(self, key: str) -> Response:
        """Around the pixel x, y."""
        photo, asked = self._asked(key)
        opened = self._open(photo)
        if output := self._catalog.output_of_another_model(photo, asked):
            after = self._pictures.open(output).colour(None, *_pixel())
        else:
            plan = opened.plan(*self._how(photo, asked))
            after = opened.colour(plan, *_pixel())
        return jsonify(before=opened.colour(None, *_pixel()), after=after)

    def unset(self, key: str) -> Response:
        """Removes the folder setting that the photo follows."""
        return jsonify(asdict(self._editor.clear_folder(self._catalog.find(key, fresh=True))))

    def repair(self, key: str) -> Response:
        """Of its two sidecars, `keep=first` keeps the one in force, and anything else the one that is ignored."""
        photo = self._catalog.find(key, fresh=True)
        return jsonify(asdict(self._editor.repair(photo, keeps_the_one_in_force=request.args.get("keep") == "first")))

    def save(self, key: str) -> Response:
        """`revision=any` overwrites a sidecar that has changed."""
        photo, asked = self._asked(key, fresh=True)
        # What the daemon would refuse is not saved.
        self._open(photo).plan(*self._how(photo, asked))
        for_folder = request.args.get("scope") == "folder"
        revision = request.args.get("revision", None if for_folder else self._opened.get(photo))
        revision = None if revision == "any" else revision
        if for_folder:
            if asked.recipe.has_spots and not asked.reference:  # so that the series shares this photo's correction
                asked = replace(asked, reference=photo)
            saved = self._editor.edit_photos([], [FolderEdit(posixpath.dirname(photo), asked, revision)], [photo])
        else:
            saved = self._editor.edit_photos([Edit(photo, asked, revision)])
        if not for_folder and photo in self._opened:
            self._opened[photo] = self._catalog.revision(photo)
        answer = {"saved": saved.files[-1], "in_force": printable(self._catalog.instructions(photo).sidecar)}
        return jsonify(answer | (asdict(saved) if "revision" in request.args else {}))

    def _asked(self, key: str, fresh: bool = False) -> tuple[str, Instructions]:
        photo = self._catalog.find(key, fresh)
        return photo, self._catalog.follow(photo, request.get_data(as_text=True))

    def _how(self, photo: str, asked: Instructions) -> tuple[Corrector, Recipe, Path | Measurement | None]:
        """The model, the recipe and the reference, as `OpenPhoto` takes them."""
        return self._catalog.corrector_for(photo, asked.recipe), asked.recipe, asked.measured_in(self._catalog.inbox)

    def _open(self, photo: str) -> OpenPhoto:
        return self._pictures.open(self._catalog.inbox.root / photo)


def _pixel() -> tuple[int, int]:
    x, y = (max(0, min(2**31, request.args.get(axis, 0, type=int))) for axis in "xy")
    return x, y


def _view(usual_side: int = PREVIEW_SIDE) -> View:
    side = request.args.get("side", usual_side, type=int)
    box = request.args.get("box")
    if box is not None and not re.fullmatch(r"\d{1,9}(,\d{1,9}){3}", box):
        abort(400, "box takes left, top, right and bottom, in pixels.")
    return View(max(1, min(side, LARGEST_SIDE)), tuple(map(int, box.split(","))) if box else None)

"""The routes for the whole shoot, and for a selection of its photos."""

import json
import secrets
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from graypoint import models
from graypoint.caution import to_caution
from graypoint.daemon import Config
from graypoint.daemon.companions.finder import companions_of
from graypoint.daemon.inbox import unique_names
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.daemon.sidecars.parser import to_fields
from graypoint.errors import PhotoError, UsageError
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit, Editor
from graypoint.picker.edits.sync import Sync
from graypoint.picker.pictures import Pictures
from graypoint.picker.routes.bodies import listed
from graypoint.picker.transfers import downloads
from graypoint.picker.transfers.upload_buffer import NoRoomError
from graypoint.picker.transfers.uploads import Upload, receive
from graypoint.picks import AUTO
from graypoint.storage import long_path
from graypoint.text import printable

_MOST_POOLED = 200
_MOST_ZIPS = 16


class ShootRoutes:
    def __init__(
        self,
        config: Config,
        catalog: Catalog,
        editor: Editor,
        sync: Sync,
        pictures: Pictures,
        is_helping: Callable[[], bool],
    ) -> None:
        self._config, self._catalog, self._editor, self._pictures = config, catalog, editor, pictures
        self._sync, self._is_helping = sync, is_helping
        self._zips: dict[str, dict[str, Path]] = {}

    def register(self, app: Flask) -> None:
        for view in (self.photos, self.shoot):
            app.add_url_rule(f"/api/{view.__name__}", view_func=view)
        for action in (self.edit, self.undo, self.pool, self.model, self.fine, self.upload, self.zip):
            app.add_url_rule(f"/api/{action.__name__}", view_func=action, methods=["POST"])
        app.add_url_rule("/api/zip/<ticket>", view_func=self.zipped)

    def photos(self) -> Response:
        self._catalog.refresh()
        photos = [each for each in self._catalog.since(0).entries if each["state"] != "passed"]
        return jsonify(self._facts() | {"photos": sorted(photos, key=lambda each: each["photo"])})

    def shoot(self) -> Response:
        """What has changed since a version, with the files that are skipped. Keys that are null are left out."""
        self._catalog.refresh(take_ready=True)
        changes = self._catalog.since(request.args.get("since", 0, type=int))
        entries = [{key: value for key, value in each.items() if value is not None} for each in changes.entries]
        return Response(json.dumps(self._facts() | vars(changes) | {"entries": entries}), mimetype="application/json")

    def edit(self) -> Response:
        """Takes a list of {id, recipe, revision}. A null recipe resets a photo, and a null revision overwrites."""
        edits = []
        for each in listed(dict):
            photo, recipe = self._catalog.find(str(each.get("id")), fresh=True), each.get("recipe")
            asked = None if recipe is None else self._catalog.follow(photo, json.dumps(recipe))
            edits.append(Edit(photo, asked, each.get("revision")))
        return jsonify(asdict(self._editor.edit_photos(edits)))

    def undo(self) -> Response:
        return jsonify(asdict(self._editor.undo(request.args.get("edit", ""))))

    def pool(self) -> Response:
        """Takes a list of ids, and gives the sidecar of one correction for them all."""
        keys = listed(str)
        paths = [self._catalog.inbox.root / self._catalog.find(key) for key in keys[:: len(keys) // _MOST_POOLED + 1]]
        return jsonify(to_fields(AUTO.with_cast(self._pictures.pooled(self._catalog.model.corrector, paths))))

    def model(self) -> Response:
        """Sets the whole shoot's: a shipped one, or the file that the page was started with."""
        known = {name: name for name in models.NAMES} | {Path(self._config.model).name: self._config.model}
        if (name := request.args.get("name", "")) not in known:
            abort(400, f"name takes one of {', '.join(known)}.")
        try:
            caution = to_caution(request.args.get("caution", "auto"))
        except ValueError as error:
            raise UsageError(str(error)) from error
        saved = self._editor.as_one_step(self._editor.choose_model(known[name], caution), self._sync.again())
        return jsonify(self._facts() | asdict(saved))

    def fine(self) -> Response:
        """Takes a list of ids, and marks them as looking fine or, with `off`, no longer."""
        marks = dict.fromkeys(map(self._catalog.find, listed(str)), "" if "off" in request.args else "fine")
        return jsonify(asdict(self._editor.mark(self._catalog.fine, marks)) | {"removed": []})

    def upload(self) -> Response:
        """The body is the file. For all files of one shot in a row, `name`, `size` and `modified` repeat."""
        names, options = request.args.getlist("name") or [""], self._config.options
        sizes = request.args.getlist("size", int) or [request.content_length or 0]
        times = request.args.getlist("modified", int) or [0] * len(names)
        if not len(names) == len(sizes) == len(times) or min(sizes) < 0 or sum(sizes) != (request.content_length or 0):
            abort(400, "Each name needs its size, and the sizes must add up to the body's.")
        uploads = [
            Upload(name, size, ms if 0 < ms < 2**42 else None)
            for name, size, ms in zip(names, sizes, times, strict=True)
        ]
        for each in uploads:
            if each.size > options.max_file_mb * 1e6:
                raise PhotoError(
                    f"{each.name}: it is over the limit of {options.max_file_mb:g} MB. Raise `max_file_mb`."
                )
        request.max_content_length = sum(sizes)
        try:
            received = [*map(asdict, receive(self._catalog.inbox.root, uploads, request.stream, options))]
        except NoRoomError as error:
            raise NoRoomError(f"{names[0]}: {error}") from error
        return jsonify(received[0] | {"files": received})

    def zip(self) -> Response:
        """Takes a list of ids. Gives how many are waiting or else a ticket, as a browser streams only a GET to disk."""
        photos = [self._catalog.find(key) for key in dict.fromkeys(listed(str))]
        with self._catalog.lock:
            self._catalog.refresh()
            if waiting := sum(map(self._catalog.is_waiting, photos)):
                return jsonify(waiting=waiting)
            inbox, outputs, beside = self._catalog.inbox, {}, {}
            for photo in photos:
                output = self._catalog.current_output(photo)
                outputs[name := output.relative_to(long_path(self._config.outbox)).as_posix()] = output
                for each in companions_of(inbox, photo) if request.args.get("companions") == "1" else ():
                    beside[unique_names.renamed_with(each, photo, name)] = inbox.root / each
            self._zips[ticket := secrets.token_hex(8)] = beside | outputs
        while len(self._zips) > _MOST_ZIPS:
            self._zips.pop(next(iter(self._zips)), None)
        return jsonify(ticket=ticket, companions=len(beside))

    def zipped(self, ticket: str) -> Response:
        if ticket not in self._zips:
            abort(404, "That download has expired. Start it again.")
        pieces = downloads.zipped(self._zips[ticket])
        headers = {"Content-Disposition": "attachment; filename=graypoint.zip"}
        return Response(pieces, mimetype="application/zip", headers=headers)

    def _facts(self) -> dict[str, Any]:
        config, helping, model = self._config, self._is_helping(), self._catalog.model.corrector
        return {
            "inbox": printable(config.inbox),
            "outbox": printable(config.outbox),
            "model": printable(self._catalog.model.name),
            "caution": model.caution_number,
            "caution_is_auto": model.caution == "auto" or not model.has_judge,
            "configured_model": printable(Path(config.model).name),
            "outbox_path": printable(config.outbox.absolute()),
            "max_file_mb": config.options.max_file_mb,
            "running": not helping and is_in_use(config.outbox),
            "helping": helping,
        }

"""The routes for the whole shoot, and for a selection of its photos."""

import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from graypoint import models
from graypoint.auto.caution import to_caution
from graypoint.daemon import Config
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.errors import UsageError
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Edit, Editor
from graypoint.picker.routes.bodies import listed
from graypoint.picker.transfers import set_aside
from graypoint.support.text import printable


class ShootRoutes:
    def __init__(self, config: Config, catalog: Catalog, editor: Editor, is_helping: Callable[[], bool]) -> None:
        self._config = config
        self._catalog = catalog
        self._editor = editor
        self._is_helping = is_helping

    def register(self, app: Flask) -> None:
        app.add_url_rule("/api/shoot", view_func=self.shoot)
        for action in (self.edit, self.undo, self.model, self.fine):
            app.add_url_rule(f"/api/{action.__name__}", view_func=action, methods=["POST"])

    def shoot(self) -> Response:
        """What has changed since a version, with the files that are skipped. Keys that are null are left out."""
        self._catalog.refresh(take_ready=True)
        changes = self._catalog.since(request.args.get("since", 0, type=int))
        entries = [{key: value for key, value in each.items() if value is not None} for each in changes.entries]
        return Response(json.dumps(self.facts() | vars(changes) | {"entries": entries}), mimetype="application/json")

    def edit(self) -> Response:
        """Takes a list of {id, recipe, revision}. A null recipe resets a photo, and a null revision overwrites."""
        edits = []
        for each in listed(dict):
            photo = self._catalog.find(str(each.get("id")), fresh=True)
            recipe = each.get("recipe")
            asked = None if recipe is None else self._catalog.follow(photo, json.dumps(recipe))
            edits.append(Edit(photo, asked, each.get("revision")))
        return jsonify(asdict(self._editor.edit_photos(edits)))

    def undo(self) -> Response:
        return jsonify(asdict(self._editor.undo(request.args.get("edit", ""))))

    def model(self) -> Response:
        """Sets the whole shoot's: a shipped one, or the file that the page was started with. No sidecar changes."""
        known = {name: name for name in models.NAMES} | {Path(self._config.model).name: self._config.model}
        if (name := request.args.get("name", "")) not in known:
            abort(400, f"name takes one of {', '.join(known)}.")
        try:
            caution = to_caution(request.args.get("caution", "auto"))
        except ValueError as error:
            raise UsageError(str(error)) from error
        saved = self._editor.choose_model(known[name], caution)
        return jsonify(self.facts() | asdict(saved))

    def fine(self) -> Response:
        """Takes a list of ids, and marks them as looking fine or, with `off`, no longer."""
        photos = map(self._catalog.find, listed(str))
        marks = {photo: "" if "off" in request.args else self._catalog.approval_of(photo) for photo in photos}
        return jsonify(asdict(self._editor.mark(self._catalog.fine, marks)) | {"removed": []})

    def facts(self) -> dict[str, Any]:
        config = self._config
        helping = self._is_helping()
        model = self._catalog.model.corrector
        return {
            "inbox": printable(config.inbox),
            "outbox": printable(config.outbox),
            "model": printable(self._catalog.model.name),
            "caution": model.caution_number,
            "caution_is_auto": model.caution == "auto" or not model.has_judge,
            "local": model.local,
            "has_map": model.has_map,
            "configured_model": printable(Path(config.model).name),
            "outbox_path": printable(config.outbox.absolute()),
            "max_file_mb": config.options.max_file_mb,
            "running": not helping and is_in_use(config.outbox),
            "helping": helping,
            "set_aside": len(set_aside.shots_in(self._catalog.inbox.root)),
        }

"""The routes for the groups of one light, and for Sync."""

import secrets
from dataclasses import asdict
from typing import Any

import numpy as np
from flask import Flask, Response, abort, jsonify, request

from graypoint.daemon.sidecars.instructions import Instructions
from graypoint.picker.catalog import Catalog, photo_id
from graypoint.picker.edits.groups import GroupFinder, Groups
from graypoint.picker.edits.sync import Plan, Sync, SyncRequest
from graypoint.picker.pictures import PREVIEW_SIDE, THUMBNAIL_SIDE, Pictures
from graypoint.picker.routes.bodies import listed

_MOST_PLANS = 16


class GroupRoutes:
    def __init__(self, catalog: Catalog, finder: GroupFinder, sync: Sync, pictures: Pictures) -> None:
        self._catalog = catalog
        self._finder = finder
        self._sync = sync
        self._pictures = pictures
        self._plans: dict[str, Plan] = {}

    def register(self, app: Flask) -> None:
        app.add_url_rule("/api/groups", view_func=self.groups)
        for view in (self.move, self.sync):
            app.add_url_rule(f"/api/{view.__name__}", view_func=view, methods=["POST"])
        app.add_url_rule("/api/sync/<ticket>", view_func=self.save_sync, methods=["POST"])
        app.add_url_rule("/api/sync/<ticket>/<key>", view_func=self.after_sync)

    def groups(self) -> Response:
        return jsonify(described(self._finder.groups()))

    def move(self) -> Response:
        """Takes a list of ids, and puts them in the group of the photo `beside`, or in a new one."""
        saved = self._finder.move([*map(self._catalog.find, listed(str))], self._named("beside"))
        return jsonify(described(self._finder.groups()) | asdict(saved))

    def sync(self) -> Response:
        """Takes a list of ids, or none for the whole shoot, and says what Sync would do. Nothing is saved."""
        photos = {*map(self._catalog.find, listed(str))} or None
        source = self._named("source")
        given = request.args
        folder_of = self._named("folder_of") or (source if "folder" in given else None)
        asked = SyncRequest(
            photos,
            source,
            exact="exact" in given,
            sliders="sliders" in given,
            folder_of=folder_of,
            paper="paper" in given,
        )
        groups = self._finder.groups()
        if groups.pending:
            return jsonify(pending=groups.pending)
        plan = self._sync.plan(groups, asked)
        ticket = secrets.token_hex(8)
        self._plans[ticket] = plan
        while len(self._plans) > _MOST_PLANS:
            self._plans.pop(next(iter(self._plans)), None)
        changes = [photo_id(each.photo) for each in plan.edits]
        counts = {"kept": plan.kept, "total": plan.total, "picks": plan.picks}
        answer = {"ticket": ticket, "changes": changes, "replaces_setting": plan.replaces_setting}
        answer["unchanged"] = [photo_id(photo) for photo in plan.unchanged]
        return jsonify(described(groups) | counts | answer)

    def after_sync(self, ticket: str, key: str) -> Response:
        """A thumbnail of the photo as the plan would leave it."""
        catalog = self._catalog
        photo = self._catalog.find(key)
        edit = next((each for each in self._plan(ticket).edits if each.photo == photo), None)
        how = (edit.instructions or Instructions()) if edit else abort(404, "That photo is not in the plan.")
        side = max(1, min(request.args.get("side", THUMBNAIL_SIDE, type=int), PREVIEW_SIDE))
        path = catalog.inbox.root / photo
        reference = how.measured_in(catalog.inbox)
        corrector = catalog.corrector_for(photo, how.recipe)
        return Response(self._pictures.pending(corrector, path, how.recipe, reference, side), mimetype="image/jpeg")

    def save_sync(self, ticket: str) -> Response:
        """Takes the ids to leave out. With `overwrite`, a sidecar that has changed since is replaced too."""
        left_out = {*map(self._catalog.find, listed(str))}
        return jsonify(asdict(self._sync.apply(self._plan(ticket), left_out, "overwrite" in request.args)))

    def _named(self, name: str) -> str | None:
        return self._catalog.find(request.args[name], fresh=True) if request.args.get(name) else None

    def _plan(self, ticket: str) -> Plan:
        return self._plans.get(ticket) or abort(404, "That preview has expired. Start Sync again.")


def described(groups: Groups) -> dict[str, Any]:
    def group(photos: list[str]) -> dict[str, Any]:
        verdicts = {photo: groups.solved[photo].verdict for photo in photos}
        illuminant = np.median([each.illuminant for each in verdicts.values()], 0)
        typical = min(photos, key=lambda each: verdicts[each].oddness)
        return {
            "ids": [*map(photo_id, photos)],
            "typical": photo_id(typical),
            "colour": np.rint(255 * illuminant).tolist(),
        }

    unsure = [*map(photo_id, groups.unsure)]
    return {"groups": [*map(group, groups.members())], "unsure": unsure, "pending": groups.pending}

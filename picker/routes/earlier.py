"""The routes that the page no longer calls. They keep working for programs that were written against them."""

from dataclasses import asdict

from flask import Flask, Response, jsonify, request

from graypoint.daemon.sidecars.parser import to_fields
from graypoint.picker.catalog import Catalog
from graypoint.picker.edits.editor import Editor
from graypoint.picker.edits.groups import GroupFinder, Groups
from graypoint.picker.edits.sync import Plan, Sync, SyncRequest
from graypoint.picker.pictures import Pictures
from graypoint.picker.routes.bodies import listed
from graypoint.picker.routes.groups import described
from graypoint.picker.routes.shoot import ShootRoutes
from graypoint.picks import AUTO


class EarlierRoutes:
    def __init__(
        self, shoot: ShootRoutes, catalog: Catalog, editor: Editor, finder: GroupFinder, sync: Sync, pictures: Pictures
    ) -> None:
        self._shoot = shoot
        self._catalog = catalog
        self._editor = editor
        self._finder = finder
        self._sync = sync
        self._pictures = pictures

    def register(self, app: Flask) -> None:
        app.add_url_rule("/api/photos", view_func=self.photos)
        app.add_url_rule("/api/pool", view_func=self.pool, methods=["POST"])
        app.add_url_rule("/api/together", view_func=self.together, methods=["GET", "POST"])
        app.add_url_rule("/api/photos/<key>/reach", view_func=self.reach)
        app.add_url_rule("/api/photos/<key>/spread", view_func=self.spread, methods=["GET", "POST"])
        for action in (self.copy, self.split, self.join):
            app.add_url_rule(f"/api/photos/<key>/{action.__name__}", view_func=action, methods=["POST"])

    def photos(self) -> Response:
        self._catalog.refresh()
        photos = [each for each in self._catalog.since(0).entries if each["state"] != "passed"]
        return jsonify(self._shoot.facts() | {"photos": sorted(photos, key=lambda each: each["photo"])})

    def pool(self) -> Response:
        """Takes a list of ids, and gives the sidecar of one correction for them all."""
        paths = [self._catalog.inbox.root / self._catalog.find(key) for key in listed(str)]
        return jsonify(to_fields(AUTO.with_cast(self._pictures.pooled(self._catalog.model.corrector, paths))))

    def reach(self, key: str) -> Response:
        return jsonify(asdict(self._editor.reach(self._catalog.find(key))))

    def copy(self, key: str) -> Response:
        """The sidecar that gives any other photo this correction."""
        catalog = self._catalog
        photo = self._catalog.find(key)
        asked = catalog.follow(photo, request.get_data(as_text=True))
        opened = self._pictures.open(catalog.inbox.root / photo)
        return jsonify(
            to_fields(opened.portable(catalog.model.corrector, asked.recipe, asked.measured_in(catalog.inbox)))
        )

    def split(self, key: str) -> Response:
        saved = self._finder.split(self._catalog.find(key))
        return jsonify(described(self._finder.groups()) | asdict(saved))

    def join(self, key: str) -> Response:
        saved = self._finder.join(self._catalog.find(key))
        return jsonify(described(self._finder.groups()) | asdict(saved))

    def together(self) -> Response:
        """Sync for the whole shoot, in one request. A GET says what a POST would do."""
        groups = self._finder.groups()
        return self._answer(groups, self._sync.plan(groups, SyncRequest()))

    def spread(self, key: str) -> Response:
        """Likewise, from this photo to its group."""
        photo = self._catalog.find(key, fresh=True)
        groups = self._finder.groups()
        if groups.pending:
            return self._answer(groups, Plan())
        asked = SyncRequest({*groups.of(photo)}, photo, exact="exact" in request.args)
        return self._answer(groups, self._sync.plan(groups, asked))

    def _answer(self, groups: Groups, plan: Plan) -> Response:
        facts = {"pending": groups.pending, "groups": len(groups.members())}
        facts |= {"changes": len(plan.edits), "kept": plan.kept}
        return jsonify(facts | (asdict(self._sync.apply(plan)) if request.method == "POST" else {}))

"""The routes for the groups of one light, and for correcting them together."""

from dataclasses import asdict

from flask import Flask, Response, jsonify, request

from graypoint.picker.catalog import Catalog, photo_id
from graypoint.picker.edits.editor import Editor
from graypoint.picker.edits.groups import GroupFinder, Groups, Proposal


class GroupRoutes:
    def __init__(self, catalog: Catalog, editor: Editor, grouping: GroupFinder) -> None:
        self._catalog, self._editor, self._finder = catalog, editor, grouping

    def register(self, app: Flask) -> None:
        app.add_url_rule("/api/groups", view_func=self.groups)
        app.add_url_rule("/api/together", view_func=self.together, methods=["GET", "POST"])
        app.add_url_rule("/api/photos/<key>/spread", view_func=self.spread, methods=["GET", "POST"])
        for action in (self.split, self.join):
            app.add_url_rule(f"/api/photos/<key>/{action.__name__}", view_func=action, methods=["POST"])

    def groups(self) -> Response:
        found = self._finder.groups()
        listed = [
            {"ids": [*map(photo_id, each)], "typical": photo_id(min(each, key=lambda n: found.verdicts[n].oddness))}
            for each in found.members()
        ]
        return jsonify(groups=listed, pending=found.pending)

    def split(self, key: str) -> Response:
        self._finder.split(self._catalog.find(key))
        return self.groups()

    def join(self, key: str) -> Response:
        self._finder.join(self._catalog.find(key))
        return self.groups()

    def together(self) -> Response:
        """A GET says what a POST would do."""
        groups = self._finder.groups()
        return self._answer(groups, self._finder.together(groups))

    def spread(self, key: str) -> Response:
        """Likewise, for passing this photo's pick on to its group."""
        photo, groups = self._catalog.find(key, fresh=True), self._finder.groups()
        return self._answer(groups, self._finder.like(groups, photo) if not groups.pending else Proposal([], 0))

    def _answer(self, groups: Groups, proposal: Proposal) -> Response:
        facts = {"pending": groups.pending, "groups": len(groups.members())}
        facts |= {"changes": len(proposal.edits), "kept": proposal.kept}
        return jsonify(facts | (asdict(self._editor.edit_photos(proposal.edits)) if request.method == "POST" else {}))

"""The page's routes. A photo is named by its path in the inbox, and only listed photos can be reached."""

import base64
import json
import mimetypes
import os
import secrets
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request
from werkzeug.exceptions import HTTPException

from graypoint.corrector import Corrector
from graypoint.daemon.config import Config
from graypoint.daemon.inbox import Inbox, is_json
from graypoint.daemon.outbox import is_in_use
from graypoint.daemon.sidecars import saving
from graypoint.daemon.sidecars.governing import Instructions, find_listed, follow, instructions_for
from graypoint.daemon.sidecars.parsing import parse_sidecar
from graypoint.daemon.status import survey
from graypoint.errors import GraypointError, PickError
from graypoint.picker.pictures import Pictures, Preview
from graypoint.text import printable

_LOOPBACK_NAMES = ("127.0.0.1", "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def photo_id(photo: str) -> str:
    """A path in a form that survives URLs and JavaScript, whatever bytes it has."""
    return base64.urlsafe_b64encode(os.fsencode(photo)).decode()


def create_app(config: Config, token: str) -> Flask:
    for kind, ending in (("text/javascript", ".js"), ("text/css", ".css"), ("text/html", ".html")):
        mimetypes.add_type(kind, ending)  # Windows' registry may call them text/plain, which browsers refuse
    app = Flask(__name__, static_folder=Path(__file__).with_name("static"))
    app.config["MAX_CONTENT_LENGTH"] = 100_000
    _guard(app, token)
    _Routes(config).register(app)
    return app


def _guard(app: Flask, token: str) -> None:
    @app.before_request
    def check() -> None:
        """Host stops DNS rebinding, Origin stops other sites, and the token stops other users of this machine."""
        if request.host.partition(":")[0] not in _LOOPBACK_NAMES:
            abort(403, "This page answers only as 127.0.0.1 or localhost.")
        if request.headers.get("Origin", f"http://{request.host}") != f"http://{request.host}":
            abort(403, "Requests from other sites are refused.")
        given = request.args.get("token", "").encode(errors="replace")
        if request.endpoint != "static" and not secrets.compare_digest(given, token.encode()):
            abort(403, "Open the address that `graypoint pick` printed, with its token.")

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response

    @app.errorhandler(GraypointError)
    def explain(error: GraypointError) -> tuple[Response, int]:
        return jsonify(error=printable(str(error))), 422

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500


class _Routes:
    def __init__(self, config: Config) -> None:
        self._config, self._corrector = config, Corrector(config.model)
        self._pictures = Pictures(config.options)
        self._outputs: dict[str, Path] = {}
        self._inbox = Inbox(config.inbox)
        """As last listed, so that a click does not wait for a listing of thousands."""

    def register(self, app: Flask) -> None:
        app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
        app.add_url_rule("/api/photos", view_func=self.photos)
        app.add_url_rule("/api/photos/<key>", view_func=self.photo)
        for view in (self.thumbnail, self.before, self.loupe):
            app.add_url_rule(f"/api/photos/<key>/{view.__name__}", view_func=view)
        for action in (self.preview, self.save):
            app.add_url_rule(f"/api/photos/<key>/{action.__name__}", view_func=action, methods=["POST"])

    def photos(self) -> Response:
        inbox = Inbox(self._config.inbox)
        listed, outputs, outbox = [], {}, self._config.outbox.resolve()
        for each in survey(inbox, outbox).photos:
            if stamp := inbox.stamp(each.photo):
                version = f"{stamp.ctime_ns} {each.state} {each.cast}"
                listed.append(
                    vars(each) | {"id": photo_id(each.photo), "photo": printable(each.photo), "version": version}
                )
                if each.state == "done" and each.output:
                    outputs[each.photo] = outbox / each.output
        self._inbox, self._outputs = inbox, outputs
        running, model = is_in_use(self._config.outbox), Path(self._config.model).name
        return jsonify(inbox=printable(self._config.inbox), running=running, model=model, photos=listed)

    def photo(self, key: str) -> Response:
        self._inbox = Inbox(self._config.inbox)
        photo = self._find(key)
        opened, instructions = (self._pictures.open(self._inbox.root / photo), instructions_for(self._inbox, photo, {}))
        recipe = instructions.fields_in(photo.rpartition("/")[0]) | {"points": instructions.recipe.points}
        return jsonify(
            width=opened.width,
            height=opened.height,
            recipe={name: value for name, value in recipe.items() if name not in ("x", "y")},
            sidecar=printable(instructions.sidecar),
            error=printable(instructions.error),
        )

    def thumbnail(self, key: str) -> Response:
        """Of the output where there is one, so that the photos which need a pick stand out."""
        photo = self._find(key)
        output = self._outputs.get(photo)
        usable = output and output.is_file() and output.resolve().is_relative_to(self._config.outbox.resolve())
        path = output if output and usable else self._inbox.root / photo
        return Response(self._pictures.thumbnail(path), mimetype="image/jpeg")

    def before(self, key: str) -> Response:
        return Response(self._pictures.open(self._inbox.root / self._find(key)).before(), mimetype="image/jpeg")

    def loupe(self, key: str) -> Response:
        x, y = (max(0, min(2**31, request.args.get(axis, 0, type=int))) for axis in "xy")
        return Response(self._pictures.open(self._inbox.root / self._find(key)).loupe(x, y), mimetype="image/png")

    def preview(self, key: str) -> Response:
        photo = self._find(key)
        preview = self._preview(photo, self._instructions(photo))
        facts = {
            "cast": preview.cast,
            "confidence": preview.confidence,
            "warnings": [*map(printable, preview.warnings)],
        }
        return Response(preview.jpeg, mimetype="image/jpeg", headers={"Graypoint-Result": json.dumps(facts)})

    def save(self, key: str) -> Response:
        self._inbox = Inbox(self._config.inbox)
        photo = self._find(key)
        instructions = self._instructions(photo)
        self._preview(photo, instructions)  # what the daemon would refuse is not saved
        write = saving.save_for_folder if request.args.get("scope") == "folder" else saving.save_for_photo
        saved = write(self._inbox, photo, instructions)
        in_force = instructions_for(Inbox(self._config.inbox), photo, {}).sidecar
        return jsonify(saved=printable(saved), in_force=printable(in_force))

    def _find(self, key: str) -> str:
        try:
            photo = os.fsdecode(base64.urlsafe_b64decode(key))
        except ValueError:
            abort(404, "There is no such photo.")
        root = self._inbox.root
        listed = photo and find_listed(self._inbox, photo) == photo
        if not listed or is_json(photo) or not (root / photo).resolve().is_relative_to(root):
            abort(404, "That photo is not in the inbox.")
        return photo

    def _instructions(self, photo: str) -> Instructions:
        """The request's body is a sidecar, read by the daemon's own parser."""
        try:
            recipe = parse_sidecar(request.get_data(as_text=True))
        except ValueError as error:
            raise PickError(str(error)) from error
        if recipe is None:
            raise PickError("That is not a sidecar.")
        if (instructions := follow(self._inbox, recipe, photo, {})).error:
            raise PickError(instructions.error)
        return instructions

    def _preview(self, photo: str, instructions: Instructions) -> Preview:
        reference = instructions.reference_in(self._inbox)
        return self._pictures.open(self._inbox.root / photo).preview(self._corrector, instructions.recipe, reference)

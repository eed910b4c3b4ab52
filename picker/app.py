"""Puts the page together: its files, its guard and its routes."""

import json
import mimetypes
import threading
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path

from flask import Flask, Response, jsonify
from werkzeug.exceptions import HTTPException

from graypoint.daemon import Config
from graypoint.errors import GraypointError
from graypoint.picker.catalog import Catalog, NotListedError
from graypoint.picker.edits import sidecar_writer
from graypoint.picker.edits.editor import Editor
from graypoint.picker.edits.groups import GroupFinder
from graypoint.picker.edits.sync import Sync
from graypoint.picker.guard import LOOPBACK, guard
from graypoint.picker.pictures import Pictures
from graypoint.picker.retries import answer_repeats
from graypoint.picker.routes.earlier import EarlierRoutes
from graypoint.picker.routes.groups import GroupRoutes
from graypoint.picker.routes.photos import PhotoRoutes
from graypoint.picker.routes.shoot import ShootRoutes
from graypoint.picker.routes.transfers import TransferRoutes
from graypoint.picker.transfers.upload_buffer import NoRoomError
from graypoint.picks import KEYS
from graypoint.support.text import printable

_STATIC = Path(__file__).with_name("static")
_LARGEST_REQUEST = 20_000_000
_STATUSES = {NotListedError: 404, sidecar_writer.ConflictError: 409, NoRoomError: 507}


def create_app(
    config: Config,
    token: str,
    host: str = LOOPBACK,
    is_helping: Callable[[], bool] = bool,
    look_ahead: bool = False,
) -> Flask:
    """`is_helping` says whether it is the page's own helper that holds the outbox."""
    for kind, extension in (("text/javascript", ".js"), ("text/css", ".css"), ("text/html", ".html")):
        mimetypes.add_type(kind, extension)  # Windows' registry may call them text/plain, which browsers refuse
    app = Flask(__name__, static_folder=_STATIC)
    app.config["MAX_CONTENT_LENGTH"] = _LARGEST_REQUEST
    guard(app, token, host)
    answer_repeats(app)
    catalog = Catalog(config)
    pictures = Pictures(config.options)
    if look_ahead:
        threading.Thread(target=catalog.look_ahead, daemon=True).start()
    editor = Editor(catalog, config.outbox)
    finder = GroupFinder(catalog, editor, pictures, config.outbox)
    sync = Sync(catalog, editor, pictures)
    shoot = ShootRoutes(config, catalog, editor, is_helping)
    app.add_url_rule("/", "page", _page)
    PhotoRoutes(catalog, editor, pictures).register(app)
    GroupRoutes(catalog, finder, sync, pictures).register(app)
    TransferRoutes(config, catalog, editor).register(app)
    EarlierRoutes(shoot, catalog, editor, finder, sync, pictures).register(app)
    shoot.register(app)

    @app.errorhandler(GraypointError)
    def explain(error: GraypointError) -> tuple[Response, int]:
        return jsonify(error=printable(str(error))), _STATUSES.get(type(error), 422)

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[Response, int]:
        return jsonify(error=error.description), error.code or 500

    return app


def _page() -> Response:
    """With the declarations of the sidecar's keys, from which the page takes its sliders and limits."""
    text = _STATIC.joinpath("index.html").read_text(encoding="utf-8")
    return Response(text.replace("{{keys}}", json.dumps({name: asdict(key) for name, key in KEYS.items()})))

"""The routes by which files come into the shoot, and leave it."""

import secrets
from dataclasses import asdict
from pathlib import Path

from flask import Flask, Response, abort, jsonify, request

from graypoint.daemon import Config
from graypoint.daemon.companions.finder import companions_of
from graypoint.daemon.inbox import is_raw, unique_names
from graypoint.daemon.outbox.messages import withdraw_requests
from graypoint.errors import PhotoError
from graypoint.picker.catalog import Catalog, photo_id
from graypoint.picker.edits.editor import Editor
from graypoint.picker.routes.bodies import listed
from graypoint.picker.transfers import downloads, set_aside
from graypoint.picker.transfers.upload_buffer import NoRoomError
from graypoint.picker.transfers.uploads import Upload, receive
from graypoint.storage import long_path
from graypoint.support.text import printable

_MOST_ZIPS = 16


class TransferRoutes:
    def __init__(self, config: Config, catalog: Catalog, editor: Editor) -> None:
        self._config = config
        self._catalog = catalog
        self._editor = editor
        self._zips: dict[str, dict[str, Path]] = {}

    def register(self, app: Flask) -> None:
        for action in (self.upload, self.zip, self.aside, self.back):
            app.add_url_rule(f"/api/{action.__name__}", view_func=action, methods=["POST"])
        app.add_url_rule("/api/aside", view_func=self.list_aside)
        app.add_url_rule("/api/zip/<ticket>", view_func=self.zipped)

    def upload(self) -> Response:
        """The body is the file. For all files of one shot in a row, `name`, `size` and `modified` repeat."""
        names = request.args.getlist("name") or [""]
        sizes = request.args.getlist("size", int) or [request.content_length or 0]
        times = request.args.getlist("modified", int) or [0] * len(names)
        are_as_many = len(names) == len(sizes) == len(times)
        add_up = min(sizes) >= 0 and sum(sizes) == (request.content_length or 0)
        if not are_as_many or not add_up:
            abort(400, f"{names[0]}: each name needs its size, and the sizes must add up to the body's.")
        uploads = [
            Upload(name, size, ms if 0 < ms < 2**42 else None)
            for name, size, ms in zip(names, sizes, times, strict=True)
        ]
        request.max_content_length = sum(sizes)
        try:
            received = receive(self._catalog.inbox.root, uploads, request.stream, self._config.options)
        except NoRoomError as error:
            raise NoRoomError(f"{names[0]}: {error}") from error
        if all(each.error for each in received):
            raise PhotoError(" ".join(each.error or "" for each in received))
        files = [{key: value for key, value in asdict(each).items() if value is not None} for each in received]
        return jsonify(next(each for each in files if "error" not in each) | {"files": files})

    def aside(self) -> Response:
        """Takes a list of ids, also of files that are skipped. `along` names the files that went with those."""
        paths = [self._catalog.find_file(key) for key in listed(str)]
        with self._catalog.lock:
            moving = [source for source, _ in set_aside.moves_for(self._catalog.inbox, paths)]
            saved = self._editor.set_aside(paths)
        along = sorted(set(moving) - set(paths), key=lambda path: (not is_raw(path), path))
        return jsonify(asdict(saved) | {"along": [*map(printable, along)]})

    def list_aside(self) -> Response:
        shots = set_aside.shots_in(self._catalog.inbox.root)
        return jsonify(shots=[{"id": photo_id(files[0]), "files": [*map(printable, files)]} for files in shots])

    def back(self) -> Response:
        """Takes a list of ids from `list_aside`."""
        shots = {photo_id(files[0]): files for files in set_aside.shots_in(self._catalog.inbox.root)}
        keys = dict.fromkeys(listed(str))
        if keys.keys() - shots.keys():
            abort(404, "That file is no longer set aside.")
        return jsonify(asdict(self._editor.bring_back([shots[key] for key in keys])))

    def zip(self) -> Response:
        """Takes a list of ids. Gives how many are waiting or else a ticket, as a browser streams only a GET to disk.

        With `all`, it is of the whole shoot. That, or `partial`, leaves out what cannot be had, and names it.
        """
        catalog = self._catalog
        is_partial = "all" in request.args or "partial" in request.args
        photos = [catalog.find(key) for key in dict.fromkeys(listed(str))]
        with catalog.lock:
            catalog.refresh()
            photos = [photo for photo, *_ in catalog.photos()] if "all" in request.args else photos
            if waiting := sum(map(catalog.is_waiting, photos)) + catalog.have_written_again(photos):
                return jsonify(waiting=waiting)
            withdraw_requests(self._config.outbox, photos)
            outputs = {}
            left_out = []
            for photo in photos:
                try:
                    outputs[photo] = catalog.current_output(photo)
                except PhotoError as error:
                    if not is_partial:
                        raise
                    left_out.append({"photo": printable(photo), "error": printable(str(error))})
            files = self._files_for(outputs, with_companions=request.args.get("companions") == "1")
            ticket = secrets.token_hex(8)
            self._zips[ticket] = files
        while len(self._zips) > _MOST_ZIPS:
            self._zips.pop(next(iter(self._zips)), None)
        companions = len(files) - len(outputs)
        return jsonify(ticket=ticket, companions=companions, ids=[*map(photo_id, outputs)], left_out=left_out)

    def _files_for(self, outputs: dict[str, Path], *, with_companions: bool) -> dict[str, Path]:
        """By their names in the zip."""
        inbox = self._catalog.inbox
        files = {}
        beside = {}
        outbox = long_path(self._config.outbox)
        for photo, output in outputs.items():
            name = output.relative_to(outbox).as_posix() if output.is_relative_to(outbox) else photo
            files[name] = output
            for each in companions_of(inbox, photo) if with_companions else ():
                beside[unique_names.renamed_with(each, photo, name)] = inbox.root / each
        return beside | files

    def zipped(self, ticket: str) -> Response:
        if ticket not in self._zips:
            abort(404, "That download has expired. Start it again.")
        pieces = downloads.zipped(self._zips[ticket])
        headers = {"Content-Disposition": "attachment; filename=graypoint.zip"}
        return Response(pieces, mimetype="application/zip", headers=headers)

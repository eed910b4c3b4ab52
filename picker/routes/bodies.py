"""Reads the list that a request's body holds."""

from typing import Any

from flask import abort, request

from graypoint.daemon.sidecars.lenient_json import check_depth


def listed(kind: type) -> list[Any]:
    try:
        check_depth(request.get_data(as_text=True))
    except ValueError as error:
        abort(400, f"The request's body cannot be read: {error}")
    items = request.get_json(force=True)
    if not isinstance(items, list) or not all(isinstance(each, kind) for each in items):
        abort(400, "The request's body is not the list that this route takes.")
    return items

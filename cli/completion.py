"""`graypoint completion`: a script that lets a shell complete commands, flags and paths."""

from argparse import ArgumentParser, Namespace
from typing import Any

import shtab

from graypoint import models
from graypoint.cli.arguments import build_parser
from graypoint.photos.formats import file_types


def completion(arguments: Namespace) -> int:
    parser = build_parser()
    _mark_values(parser)
    print(shtab.complete(parser, arguments.shell))
    return 0


def _mark_values(parser: ArgumentParser) -> None:
    """Tells shtab what each argument takes, from the placeholder that --help shows for it."""
    actions: list[Any] = parser._actions
    for action in actions:
        placeholder = action.metavar or ""
        if isinstance(action.choices, dict):
            for command in action.choices.values():
                _mark_values(command)
        elif action.dest == "model":
            action.choices = models.NAMES
        elif action.dest == "format":
            action.choices = ("same", *file_types.SUFFIXES)
        elif placeholder in ("DIR", "FOLDER"):
            action.complete = shtab.DIRECTORY
        elif any(word in placeholder for word in ("FILE", "DIR", ".mat")):
            action.complete = shtab.FILE

"""Serves the page: on loopback, unless another address is asked for."""

import ipaddress
import logging
import secrets
import shlex
import socket
import sys
import threading
import webbrowser
from contextlib import suppress
from typing import Any

import psutil
from waitress.server import create_server

from graypoint.daemon import Config
from graypoint.daemon.inbox import Inbox
from graypoint.daemon.outbox.folder import is_in_use
from graypoint.daemon.status import survey
from graypoint.errors import UsageError
from graypoint.picker.app import create_app
from graypoint.picker.edits.shoot_model import ShootModel
from graypoint.picker.guard import LOOPBACK
from graypoint.picker.helper import helping
from graypoint.picker.transfers.upload_buffer import Channel
from graypoint.storage import Folder, explain
from graypoint.support.text import printable

_FILES_IN_A_SHOT = 8
_ANSWER_IN_MEMORY = 2**25
"""More than waitress lets gather, so that a download needs no temporary folder."""


def serve(
    config: Config, port: int = 0, open_browser: bool = True, host: str = LOOPBACK, insists: bool = False
) -> None:
    """Until interrupted. If it `insists`, the config's model becomes the shoot's, unless a daemon runs with another."""
    _prepare(config)
    model = ShootModel(config)
    daemon_runs = is_in_use(config.outbox)
    if insists and not daemon_runs:
        model.choose(config.model if config.is_model_chosen else model.selection.config.model, config.caution)
    try:
        family, *_, place = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        listener = socket.create_server(place, family=family)
    except (OSError, OverflowError, UnicodeError) as error:
        raise UsageError(f"Port {port} of {host} cannot be used ({error}). Check --host and --port.") from error
    token = secrets.token_urlsafe(24)
    bound, port = listener.getsockname()[:2]
    hosts = [f"[{name}]" if ":" in name else name for name in _names(host, bound)]
    addresses = [f"http://{name}:{port}/?token={token}" for name in hosts]
    with helping(config) as helper_holds:
        app = create_app(config, token, host, helper_holds.is_set, look_ahead=True)
        print(f"Open {addresses[0]}", *(f"  or {each}" for each in addresses[1:]), sep="\n")
        who = "The daemon is running, and corrects" if daemon_runs else "The daemon is not running, so this corrects"
        print(printable(f"{who} the photos. They go to {config.outbox.absolute()}. Ctrl-C stops."), flush=True)
        if host != LOOPBACK:
            warning = "Warning: this is plain HTTP. Whoever can see the traffic can read the token, and the photos."
            print(warning, "Use it on a network that you trust.", file=sys.stderr, flush=True)
        if insists and model.selection.config.model != config.model:
            print(
                printable(f"The daemon uses {model.name}, so the page does too. Its Model switch changes both."),
                flush=True,
            )
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(addresses[0],), daemon=True).start()
        logging.getLogger("waitress.queue").setLevel(logging.ERROR)
        sys.setswitchinterval(0.001)  # a listing of thousands must not hold up each tile of a preview
        largest = _FILES_IN_A_SHOT * int(config.options.max_file_mb * 1e6) + 2**20
        server: Any = create_server(
            app, sockets=[listener], threads=8, max_request_body_size=largest, outbuf_overflow=_ANSWER_IN_MEMORY
        )
        server.channel_class = Channel
        with suppress(KeyboardInterrupt):
            server.run()
    _say_what_is_left(config)


def _say_what_is_left(config: Config) -> None:
    waiting = survey(Inbox(config.inbox, top=config.top_folder), config.outbox, ShootModel(config).selection).counts[
        "waiting"
    ]
    if waiting and not is_in_use(config.outbox):
        command = [
            "graypoint",
            "watch",
            "--once",
            "--archive",
            "none",
            "--inbox",
            str(config.inbox),
            "--outbox",
            str(config.outbox),
        ]
        how = f"To finish, start this again, or run: {shlex.join(command)}"
        print(printable(f"{waiting:,} of the photos {'is' if waiting == 1 else 'are'} not yet written. {how}"))


def _prepare(config: Config) -> None:
    config.check_folders()
    if not config.inbox.is_dir() and config.inbox.name != Config().inbox.name:
        raise UsageError(f"{config.inbox}: there is no such folder. Give the folder that holds the photos.")
    try:
        Folder(config.inbox, config.create_folders).ensure()
    except OSError as error:
        raise UsageError(f"{config.inbox}: cannot be the inbox {explain(error)}") from error


def _names(host: str, bound: str) -> list[str]:
    """How others reach an address. For all interfaces, that is each one's own."""
    if not ipaddress.ip_address(bound).is_unspecified:
        return [host]
    found = (each.address for card in psutil.net_if_addrs().values() for each in card if each.family == socket.AF_INET)
    return ["localhost"] if ":" in bound else list(dict.fromkeys([LOOPBACK, *found]))

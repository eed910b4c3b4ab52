"""Serves the page on loopback."""

import logging
import secrets
import socket
import threading
import webbrowser

import waitress

from graypoint.daemon.config import Config
from graypoint.daemon.outbox import is_in_use
from graypoint.errors import UsageError
from graypoint.picker.app import create_app


def serve(config: Config, port: int = 0, open_browser: bool = True) -> None:
    """Until interrupted."""
    if not config.inbox.is_dir():
        raise UsageError(f"{config.inbox}: there is no such folder. Give --inbox, or run `graypoint watch` first.")
    token = secrets.token_urlsafe(24)
    app = create_app(config, token)
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise UsageError(f"Port {port} cannot be used ({error}). Choose another --port.") from error
    address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={token}"
    print(f"Open {address}")
    if is_in_use(config.outbox):
        print("The daemon is running, so a saved pick is applied at once. Ctrl-C stops.", flush=True)
    else:
        print("The daemon is not running; saved picks wait for `graypoint watch`. Ctrl-C stops.", flush=True)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    waitress.serve(app, sockets=[listener], threads=8)

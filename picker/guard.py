"""Who may use the page. Host stops DNS rebinding, Origin stops other sites, and the token stops other users."""

import ipaddress
import secrets
import socket
from urllib.parse import urlsplit

from flask import Flask, Response, abort, request

LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' blob: data:; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def guard(app: Flask, token: str, host: str) -> None:
    @app.before_request
    def check() -> None:
        if not _answers_as(host, request.host):
            abort(403, "This page answers only at the address that `graypoint pick` printed.")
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


def _answers_as(host: str, asked: str) -> bool:
    """On all interfaces, any numeric address will do, as rebinding needs a name; and so will this machine's own."""
    try:
        name = urlsplit(f"//{asked}").hostname or ""
        if name in (LOOPBACK, "localhost", host.lower()):
            return True
        own = socket.gethostname().lower().removesuffix(".local")
        everywhere = ipaddress.ip_address(host).is_unspecified
        return everywhere and (name in (own, f"{own}.local") or bool(ipaddress.ip_address(name)))
    except ValueError:
        return False

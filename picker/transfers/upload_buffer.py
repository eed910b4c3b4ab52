"""Waitress holds a request's body in a temporary file, and hangs up if that fails. This lets the page say why."""

import io
import tempfile
from contextlib import suppress
from typing import Any

from waitress.channel import HTTPChannel
from waitress.parser import HTTPRequestParser

from graypoint.errors import GraypointError
from graypoint.storage import explain

_IN_MEMORY = 2**20


class NoRoomError(GraypointError):
    """A request's body could not be held."""


class _Body(io.RawIOBase):
    """After a failure it takes the rest and drops it, as a browser hears no answer until it has sent everything."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        self._length = 0
        self._failure: OSError | None = None

    def __len__(self) -> int:
        return self._length

    def append(self, data: bytes) -> None:
        self._length += len(data)
        if self._failure is None:
            try:
                self._file.write(data)
                self._file.flush()
            except OSError as error:
                self._failure = error
                self.close()

    def getfile(self) -> "_Body":
        if self._failure is None:
            self._file.seek(0)
        return self

    def readinto(self, buffer: Any) -> int:
        if self._failure:
            raise NoRoomError(
                f"it does not fit into the temporary folder {tempfile.gettempdir()} {explain(self._failure)} "
                "Or set TMPDIR to another folder, or copy the file into the inbox yourself."
            )
        return self._file.readinto(buffer)

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()


class _Parser(HTTPRequestParser):
    def parse_header(self, header_plus: bytes) -> None:
        super().parse_header(header_plus)
        if self.body_rcv is not None:
            self.body_rcv.buf = _Body()  # type: ignore[assignment]


class Channel(HTTPChannel):
    parser_class = _Parser

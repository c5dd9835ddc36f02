"""The viewer's process: the page, its feed and viser's scene, behind one guarded socket."""

import json
import os
import re
import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from http import HTTPStatus
from threading import Event
from typing import Any
from urllib.parse import urlsplit

import viser
import websockets.asyncio.server
from websockets.asyncio.server import ServerConnection, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from ...model.errors import BadInput
from ..recording.reader import Recording
from .assets import load_assets
from .feed import Feed
from .playback import Source
from .scene import Scene

Handler = Callable[[ServerConnection], Awaitable[None]]
_LOCAL_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")  # SSH may change the port.
_NICENESS = 10  # The run comes first.


class Server:
    """The HTTP and WebSocket server. It runs on viser's thread from when it is made."""

    def __init__(
        self, recording: Recording, source: Source, listener: socket.socket, line: socket.socket
    ) -> None:
        self._assets = load_assets()
        self._listener = listener
        self._ready = Event()
        self._is_guarded = False
        # viser checks neither Origin nor Host, and has no hook for it. So it must never have a
        # port of its own. It is this process's only caller of `serve`, and gets our guarded socket.
        websockets.asyncio.server.serve = self._serve
        scenes = viser.ViserServer(host="127.0.0.1", port=0, verbose=False)
        if not self._is_guarded:
            sys.exit(f"tautband: the viewer cannot guard viser {viser.__version__}. Install 1.1.")
        self._feed = Feed(recording, source, line, Scene(scenes))
        self._ready.set()

    def _serve(self, to_viser: Handler, _host: str, _port: int, **options: Any) -> serve:
        async def route(connection: ServerConnection) -> None:
            is_feed = connection.request is not None and connection.request.path == "/feed"
            await (self._answer if is_feed else to_viser)(connection)

        self._is_guarded = True
        options.update(sock=self._listener, process_request=self._respond)
        return serve(route, **options)

    def _respond(self, connection: ServerConnection, request: Request) -> Response | None:
        """Answer an HTTP request, or return None to let a WebSocket open."""
        if reason := _refusal(request.headers):  # Any page that the user opens can reach loopback.
            return connection.respond(HTTPStatus.FORBIDDEN, reason)
        path = urlsplit(request.path).path
        if path in ("/feed", "/scene"):
            return None
        if path in self._assets:
            headers, body = self._assets[path]
            return Response(HTTPStatus.OK, "OK", Headers(headers), body)
        return connection.respond(HTTPStatus.NOT_FOUND, "There is no such file.")

    async def _answer(self, connection: ServerConnection) -> None:
        """Send one answer to each question, so that nothing piles up for a slow page."""
        with suppress(ConnectionClosed):
            async for question in connection:
                try:
                    answer = self._feed.answer(question) if self._ready.is_set() else "{}"
                except BadInput as fault:
                    answer = json.dumps({"fault": str(fault)})
                await connection.send(answer)


def _refusal(headers: Headers) -> str | None:
    """Return why a request, or a WebSocket's handshake, is refused; None if it is not."""
    hosts = headers.get_all("Host")
    if len(hosts) != 1 or not _LOCAL_HOST.fullmatch(hosts[0]):
        return "Open the viewer as 127.0.0.1 or localhost."
    foreign_origin = set(headers.get_all("Origin")) - {f"http://{hosts[0]}"}
    # Scripts and images are fetched with no Origin. A link to the page may be followed.
    foreign_site = set(headers.get_all("Sec-Fetch-Site")) - {"none", "same-origin"}
    if foreign_origin or (foreign_site and headers.get_all("Sec-Fetch-Dest") != ["document"]):
        return "The viewer answers only its own page."
    return None


def main(name: str, source: str, file: str, listener: str, line: str) -> None:
    """Serve until the run's process ends. `file`, `listener` and `line` are file descriptors."""
    os.nice(_NICENESS)
    to_run = socket.socket(fileno=int(line))
    recording = Recording(os.fdopen(int(file), "rb"), name)
    Server(recording, Source(source), socket.socket(fileno=int(listener)), to_run)
    with suppress(OSError):
        to_run.recv(1)  # Returns when the run's process is gone.


if __name__ == "__main__":
    main(*sys.argv[1:])

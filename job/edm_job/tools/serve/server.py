"""Follow a job's output and serve it, beside whatever the caller does."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import urlencode

import uvicorn

from edm_job.errors import UsageError
from edm_job.settings import Settings
from edm_job.tools.control import check_folder
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.follower import following, sources_of
from edm_job.tools.follow.heartbeats import Heartbeats
from edm_job.tools.serve.access import Access, is_loopback
from edm_job.tools.serve.app import create_app

_PORT = 8750
_TOKEN = "EDMSTREAM_TOKEN"
_SHORTEST_TOKEN = 16


class Served(NamedTuple):
    address: str
    board: Board


@contextmanager
def serving(
    settings: Settings,
    host: str = "127.0.0.1",
    port: int | None = None,
    from_start: bool = False,
    is_private: bool = False,
) -> Iterator[Served]:
    """The address holds the token, unless that is the user's own, or is never needed."""
    check_folder(settings)
    token, sources = _token(), sources_of(settings)
    with _listen(host, port) as listener, following(sources, from_start, Heartbeats(settings)) as board:
        bound, port = listener.getsockname()[:2]
        access = Access(token, is_loopback(bound) and not is_private)
        options = uvicorn.Config(
            create_app(board, settings, access),
            log_level="error",
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=1,
        )
        server = uvicorn.Server(options)
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        name = socket.gethostname() if bound in ("0.0.0.0", "::") else f"[{bound}]" if ":" in bound else bound
        is_needed = settings.control or not access.is_free_to_read
        fragment = f"#{urlencode({'token': token})}" if is_needed and _TOKEN not in os.environ else ""
        try:
            yield Served(f"http://{name}:{port}/{fragment}", board)
        finally:
            server.should_exit = True
            thread.join(3)


def _token() -> str:
    token = os.environ.get(_TOKEN, secrets.token_urlsafe(24))
    if len(token) < _SHORTEST_TOKEN or not all("!" <= char <= "~" for char in token):
        raise UsageError(f"{_TOKEN} must be at least {_SHORTEST_TOKEN} letters, digits or signs of ASCII")
    return token


def _listen(host: str, port: int | None) -> socket.socket:
    """With no port given, any free one serves if the usual one is taken."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in (_PORT, 0) if port is None else (port,):
        try:
            return socket.create_server((host, candidate), family=family)
        except (OSError, OverflowError, TypeError) as error:
            cause = error
    raise UsageError(f"cannot listen on {host}, port {port or _PORT}: {cause}")

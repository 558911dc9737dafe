"""The routes. docs/serve.md describes those under /api; those under /page may change with the page."""

from collections.abc import Awaitable, Callable
from typing import Any

import orjson
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from edm_job.errors import RunError, UsageError
from edm_job.records.control import LONGEST_RECORD
from edm_job.settings import Settings
from edm_job.tools.control import send
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.history import History
from edm_job.tools.report.build import SCRIPTS
from edm_job.tools.report.document import plotting_library, render
from edm_job.tools.serve import answers, views
from edm_job.tools.serve.access import HEADERS, Access

Answer = dict[str, Any]


def create_app(board: Board, settings: Settings, access: Access) -> Starlette:
    page = render(
        "edmstream, live", "report.html", (*SCRIPTS, "steering.js", "live.js"), {}, is_served=True
    ).encode()
    routes, library = _Routes(board, settings), plotting_library().encode()

    async def show_page(request: Request) -> Response:
        # It holds no data. Its script reads the token from the address's fragment, which no request carries.
        if access.may_read(request):
            return HTMLResponse(page, headers=HEADERS)
        return HTMLResponse(page, 401, HEADERS | {"WWW-Authenticate": "Bearer"})

    async def give_library(_: Request) -> Response:
        # A script tag carries no token, and this is public code.
        return Response(library, 200, HEADERS | {"Cache-Control": "max-age=3600"}, "text/javascript")

    def guarded(answer: Callable[[Request], Answer]) -> Callable[[Request], Response]:
        def respond(request: Request) -> Response:
            access.check(request)
            return _json(answer(request))

        return respond

    async def control(request: Request) -> Response:
        access.check(request)
        try:
            sent = await run_in_threadpool(send, settings, await _read_object(request))
        except (UsageError, RunError, OSError) as error:
            raise HTTPException(400 if isinstance(error, UsageError) else 503, str(error)) from None
        return _json({"tenant": sent.tenant, "id": sent.id, "time": sent.time}, 202)

    def refuse(_: Request, error: Exception) -> Response | Awaitable[Response]:
        assert isinstance(error, HTTPException)
        return _json({"error": error.detail}, error.status_code, dict(error.headers or {}))

    return Starlette(
        routes=[
            Route("/", show_page),
            Route("/page/plotly.js", give_library),
            Route("/api/tenants", guarded(routes.tenants)),
            Route("/api/clusters", guarded(routes.clusters)),
            Route("/api/cluster", guarded(routes.cluster)),
            Route("/api/control", control, methods=["POST"]),
            Route("/page/overview", guarded(routes.overview)),
            Route("/page/story", guarded(routes.story)),
        ],
        exception_handlers={HTTPException: refuse},
    )


class _Routes:
    def __init__(self, board: Board, settings: Settings) -> None:
        self._board, self._settings = board, settings

    def tenants(self, request: Request) -> Answer:
        wanted = request.query_params.get("search", "").casefold()
        with self._board.lock:
            rows = [
                each.row() for name, each in sorted(self._board.tenants.items()) if wanted in name.casefold()
            ]
        same = ("points", "outliers", "warnings", "last_event", "complete")
        listed = [
            {"tenant": row["name"], "clusters": row["live"]} | {key: row[key] for key in same} for row in rows
        ]
        return {"tenants": listed, "problems": self._board.problems}

    def clusters(self, request: Request) -> Answer:
        with self._board.lock:
            return answers.present_clusters(self._history(request)) | {"problems": self._board.problems}

    def cluster(self, request: Request) -> Answer:
        id = _whole(request, "id")
        with self._board.lock:
            if (fate := answers.fate(self._history(request), id)) is None:
                raise self._unknown(f"cluster {id} of this tenant")
            return fate | {"problems": self._board.problems}

    def overview(self, request: Request) -> Answer:
        return views.overview(
            self._board, self._settings, request.query_params.get("epoch"), _whole(request, "version")
        )

    def story(self, request: Request) -> Answer:
        return views.story(
            self._board, self._settings, self._history(request), "preview" in request.query_params
        )

    def _history(self, request: Request) -> History:
        if (name := request.query_params.get("tenant")) is None:
            raise HTTPException(400, "name the tenant, as in ?tenant=NAME")
        if (history := self._board.tenants.get(name)) is None:
            raise self._unknown("such tenant")
        return history

    def _unknown(self, what: str) -> HTTPException:
        """It is not known to be absent while there is output to be read."""
        problems = self._board.problems
        return HTTPException(
            503 if problems else 404, " ".join([f"The recent output has no {what}.", *problems])
        )


def _whole(request: Request, name: str) -> int:
    text = request.query_params.get(name, "")
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise HTTPException(400, f"{name} must be a whole number")
    return int(text)


async def _read_object(request: Request) -> Answer:
    body = b""
    async for part in request.stream():
        if len(body := body + part) > LONGEST_RECORD:
            raise HTTPException(413, f"a control record has at most {LONGEST_RECORD} bytes")
    try:
        fields = orjson.loads(body)
    except orjson.JSONDecodeError:
        fields = None
    if not isinstance(fields, dict):
        raise HTTPException(400, "the body must be a control record, as a JSON object")
    return fields


def _json(answer: Answer, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(answer), status, HEADERS | (headers or {}), "application/json")

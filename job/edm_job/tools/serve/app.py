"""The routes. docs/serve.md describes those under /api; those under /page may change with the page."""

import dataclasses
import difflib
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
from edm_job.inputs.parsing.assembly import tenant_fault
from edm_job.records.control import LONGEST_RECORD
from edm_job.settings import Settings
from edm_job.tools.control import send
from edm_job.tools.follow.board import Board
from edm_job.tools.follow.history import History
from edm_job.tools.report.document import REPORT_SCRIPTS, plotting_library, render
from edm_job.tools.serve import answers, views
from edm_job.tools.serve.access import HEADERS, Access

Answer = dict[str, Any]


def create_app(board: Board, settings: Settings, access: Access) -> Starlette:
    page = render(
        "edmstream, live",
        "report.html",
        (*REPORT_SCRIPTS, "server.js", "liveness.js", "steering.js", "live.js"),
        {},
        is_served=True,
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
        fields, is_new = await _read_object(request), request.query_params.get("new_tenant") == "true"
        return _json(await run_in_threadpool(routes.control, fields, is_new), 202)

    def try_token(request: Request) -> Response:
        access.check(request)
        return _json({})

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
            Route("/page/token", try_token, methods=["POST"]),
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
        same = ("points", "outliers", "last_event", "complete")
        listed = [
            {"tenant": row["name"], "clusters": row["live"], "warnings": row["current_warnings"]}
            | {key: row[key] for key in same}
            for row in rows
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

    def control(self, fields: Answer, is_new_tenant: bool) -> Answer:
        name = fields.get("tenant")
        if type(name) in (str, int) and not is_new_tenant and not tenant_fault(str(name)):
            self._check_known(str(name))
        try:
            sent = send(self._settings, fields)
        except (UsageError, RunError, OSError) as error:
            raise HTTPException(400 if isinstance(error, UsageError) else 503, str(error)) from None
        with self._board.lock:
            if history := self._board.tenants.get(sent.tenant):
                history.sent = dataclasses.asdict(sent)
        return {"tenant": sent.tenant, "id": sent.id, "time": sent.time}

    def overview(self, request: Request) -> Answer:
        query, version = request.query_params, _whole(request, "version")
        return views.overview(self._board, self._settings, query.get("epoch"), version, query.get("tenant"))

    def story(self, request: Request) -> Answer:
        extent = request.query_params.get("extent")
        return views.story(self._board, self._settings, self._history(request), extent)

    def _check_known(self, name: str) -> None:
        """The job would make a tenant of a mistyped name."""
        with self._board.lock:
            if name in self._board.tenants:
                return
            names = list(self._board.tenants)
        nearest = [f"The nearest is {each!r}." for each in difflib.get_close_matches(name, names, 1)]
        raise self._unknown("such tenant", *nearest, "If the name is right, add ?new_tenant=true.")

    def _history(self, request: Request) -> History:
        if (name := request.query_params.get("tenant")) is None:
            raise HTTPException(400, "name the tenant, as in ?tenant=NAME")
        if (history := self._board.tenants.get(name)) is None:
            raise self._unknown("such tenant")
        return history

    def _unknown(self, what: str, *hints: str) -> HTTPException:
        """It is not known to be absent while there is output to be read."""
        problems = self._board.problems
        return HTTPException(
            503 if problems else 404, " ".join([f"The recent output has no {what}.", *hints, *problems])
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

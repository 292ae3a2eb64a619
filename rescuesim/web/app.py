"""The server's addresses. No address is ever turned into a path on disk."""

import asyncio
from collections.abc import Callable
from importlib.resources import files
from time import monotonic
from typing import Literal

from pydantic import BaseModel, Field, ValidationError
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from rescuesim.web.downloads import DOWNLOADS, Wanted
from rescuesim.web.drafts import Record
from rescuesim.web.edits import EDIT, draft_named
from rescuesim.web.guards import OwnPageOnly, refusal, small_json
from rescuesim.web.meeting import Meeting
from rescuesim.web.searches import Goal
from rescuesim.web.variants import WHAT_IF
from rescuesim.web.views import Views
from rescuesim.workers.tasks import describe
from scenarios.errors import InputError

# Each file that is served: its media type, its parts from the report, and the page's own parts.
_FILES = {
    "/": ("text/html", (), ("index.html",)),
    "/page.css": ("text/css", ("page.css", "map.css"), ("what-if.css",)),
    "/page.js": (
        "text/javascript",
        ("plans.js", "symbols.js", "view.js", "terrain.js", "fleets.js", "map.js"),
        ("server.js", "map.js", "card.js", "result.js", "named.js", "main.js"),
    ),
}
_LONGEST_WAIT, _GLANCE = 20.0, 0.02  # seconds


class _StateQuery(BaseModel):
    after: int = -1  # the version that the page has; the answer waits for another
    layer: int = Field(0, ge=0)


class _SearchOrder(Record):
    do: Goal | Literal["stop"]


def application(meeting: Meeting, port: int) -> ASGIApp:
    """The whole server, behind its guards."""
    api = _Api(meeting)
    routes = [
        *(Route(path, _file(*parts)) for path, parts in _FILES.items()),
        Route("/api/setting", api.setting),
        Route("/api/state", api.state),
        Route("/api/edit", api.edit, methods=["POST"]),
        Route("/api/search", api.search, methods=["POST"]),
        *(Route(f"/download/{name}", api.download) for name in DOWNLOADS),
    ]
    expected = (HTTPException, ValidationError, InputError, ClientDisconnect)
    app = Starlette(
        routes=routes, exception_handlers=dict.fromkeys((*expected, Exception), _refused)
    )
    app.router.redirect_slashes = False
    return OwnPageOnly(app, port)


def _file(
    media: str, shared: tuple[str, ...], own: tuple[str, ...]
) -> Callable[[Request], Response]:
    parts = [files("reports") / "assets" / name for name in shared]
    parts += [files("rescuesim.web") / "page" / name for name in own]
    text = "\n".join(part.read_text("utf-8") for part in parts)
    return lambda _: Response(text, media_type=media)


def _refused(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        plain = {404: "there is nothing at this address", 405: f"{request.method} is not used here"}
        response = refusal(error.status_code, plain.get(error.status_code, error.detail))
        response.headers.update(error.headers or {})
        return response
    if isinstance(error, ValidationError):
        faults = (
            f"{'.'.join(map(str, e['loc'])) or 'request'}: {e['msg']}" for e in error.errors()
        )
        return refusal(400, "\n".join(list(faults)[:5]))
    if isinstance(error, InputError):
        return refusal(422, "\n".join(error.problems))
    if isinstance(error, ClientDisconnect):
        return refusal(400, "the request was cut short")
    return refusal(500, f"unexpected error: {describe(error)}")


class _Api:
    """Whatever may take time runs on a thread, so that other requests are still answered."""

    def __init__(self, meeting: Meeting) -> None:
        self.meeting, self.views = meeting, Views(meeting)

    def setting(self, _: Request) -> Response:
        return JSONResponse(self.views.setting)

    async def state(self, request: Request) -> Response:
        query, meeting = _StateQuery.model_validate(dict(request.query_params)), self.meeting
        end = monotonic() + _LONGEST_WAIT
        while meeting.version == query.after and monotonic() < end and not meeting.closed:
            await asyncio.sleep(_GLANCE)
        return JSONResponse(await run_in_threadpool(self.views.state, query.layer))

    async def edit(self, request: Request) -> Response:
        await run_in_threadpool(self.meeting.edit, EDIT.validate_json(await small_json(request)))
        return JSONResponse({"version": self.meeting.version})

    async def search(self, request: Request) -> Response:
        order = _SearchOrder.model_validate_json(await small_json(request))
        if order.do == "stop":
            self.meeting.stop_search()
        else:
            await run_in_threadpool(self.meeting.start_search, order.do)
        return JSONResponse({"version": self.meeting.version})

    def download(self, request: Request) -> Response:
        """The plan that the query names, or else the one on the map."""
        work, variants = self.meeting.work, self.meeting.variants
        file, name = request.url.path.rpartition("/")[2], request.query_params.get("plan")
        draft = work.draft if name is None else draft_named(work, variants, name)
        media, make = DOWNLOADS[file]
        wanted = Wanted(variants, name or WHAT_IF, draft, work.conditions, self.meeting.engine)
        headers = {"Content-Disposition": f'attachment; filename="{file}"'}
        return Response(make(wanted), media_type=media, headers=headers)

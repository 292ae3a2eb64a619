"""Keeps other web sites from reading or driving the server through the user's browser."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

HOST = "127.0.0.1"
MOST_BYTES = 16_384  # of a request's body; an edit takes a few hundred
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
        "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def refusal(status: int, problem: str) -> JSONResponse:
    """The form of every answer that is no success."""
    return JSONResponse({"error": problem.encode(errors="replace").decode()}, status)


class OwnPageOnly:
    """Refuses a request that names another host, or that another site's page has made."""

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.app, self.address = app, f"http://{HOST}:{port}/"
        endings = [f":{port}", *[""] * (port == 80)]
        self.hosts = {name + ending for name in (HOST, "localhost") for ending in endings}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(scope) or self.app)(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> JSONResponse | None:
        headers = Headers(scope=scope)
        host = ",".join(headers.getlist("host")).lower()
        if host not in self.hosts:  # a foreign name that is made to point here
            return refusal(403, f"the Host header names another server; open {self.address}")
        foreign = any(origin.lower() != f"http://{host}" for origin in headers.getlist("origin"))
        # An image or a link sends no Origin. A link to the page itself does no harm.
        embedded = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if foreign or (embedded and scope["path"] != "/"):
            return refusal(403, f"the request has another site as its Origin; open {self.address}")
        return None


async def small_json(request: Request) -> bytes:
    """A request's body. Insisting on JSON's media type keeps out other sites' forms."""
    too_large = HTTPException(413, f"the request is too large; send at most {MOST_BYTES:,} bytes")
    if int(request.headers.get("content-length", 0)) > MOST_BYTES:
        raise too_large
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "the request is not marked as JSON; send it as application/json")
    body = b""
    async for part in request.stream():
        if len(body := body + part) > MOST_BYTES:
            raise too_large
    return body

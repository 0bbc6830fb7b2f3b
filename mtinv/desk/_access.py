"""Who may reach the desk. It can publish, so no other page or user of the machine may."""

import hmac
import re

from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

PUBLIC_ROOT = "/public/"
MAX_REQUEST_BYTES = 256_000
# Any port, since an SSH tunnel may have another at its near end.
_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    ),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-store"),
]


class AccessControl:
    """The token is in every address: a cookie would also go to this machine's other servers."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        if scope["type"] != "http":
            return
        refusal = self._refusal(Request(scope))
        await (PlainTextResponse(*refusal) if refusal else self._app)(scope, receive, guarded)

    def _refusal(self, request: Request) -> tuple[str, int] | None:
        headers = request.headers
        if not _HOST.fullmatch(host := headers.get("host", "")):
            return "The desk answers only as localhost.", 403
        if headers.get("origin", f"http://{host}") != f"http://{host}":
            return "The request comes from another site.", 403
        # The public pages link to one another, so their token is a folder of the address.
        in_path = re.match(rf"{PUBLIC_ROOT}([^/]+)/", request.url.path)
        given = (in_path[1] if in_path else request.query_params.get("token", "")).encode(
            errors="replace"
        )
        if not hmac.compare_digest(given, self._token.encode()):
            return "Open the address that mtinv review printed, with its token.", 401
        length = headers.get("content-length", "0")
        if "transfer-encoding" in headers or not length.isdecimal():
            return "A request must state its length.", 411
        if len(length) > 9 or int(length) > MAX_REQUEST_BYTES:
            return f"A request may hold {MAX_REQUEST_BYTES:,} bytes.", 413
        if request.method == "POST" and not headers.get("content-type", "").startswith(
            "application/json"
        ):
            return "The desk takes JSON.", 415
        return None

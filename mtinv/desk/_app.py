"""The desk's routes."""

from collections.abc import Awaitable, Callable
from typing import Annotated, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from mtinv.base import InputError
from mtinv.desk._access import AccessControl
from mtinv.desk._result_store import MissingError, ResultStore
from mtinv.desk._review_state import Edits
from mtinv.desk._views import Views, asset
from mtinv.service import OutdatedError, publish_review

_ASSETS = {"desk.css": "text/css", "desk.js": "text/javascript"}


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid")

    pin: Annotated[str, Field(max_length=80)]
    state: Edits = Edits()


class Decision(Change):
    """``after_version`` is the newest version that the reviewer has seen."""

    reviewer: Annotated[str, Field(max_length=200, pattern=r"\S")]
    reason: Annotated[str, Field(max_length=2000, pattern=r"\S")]
    after_version: int
    withdraw: bool = False
    override: bool = False


Body = TypeVar("Body", bound=Change)


def application(store: ResultStore, token: str) -> ASGIApp:
    def views(request: Request) -> Views:
        spanish = request.headers.get("accept-language", "").startswith("es")
        language = request.query_params.get("lang", "es" if spanish else "en")
        return Views(store, token, "es" if language == "es" else "en")

    def events(request: Request) -> Response:
        if store.single:
            return HTMLResponse(views(request).desk("result", None))
        page = request.query_params.get("page", "")[:6]
        return HTMLResponse(views(request).events(int(page) if page.isdecimal() else 0))

    def health(request: Request) -> Response:
        return HTMLResponse(views(request).health())

    def desk(request: Request) -> Response:
        pin = request.query_params.get("pin")
        return HTMLResponse(views(request).desk(request.path_params["key"], pin))

    def static(request: Request) -> Response:
        name = request.url.path.lstrip("/")
        return Response(asset(name), media_type=_ASSETS[name])

    def fit(request: Request, key: str, change: Change) -> Response:
        review, _ = store.review(key, change.pin)
        reply = views(request).fitted(review, change.state)
        history = store.history(review.opened.solution.event.id)
        reply["newest"] = history[-1].number if history else 0
        return JSONResponse(reply, background=BackgroundTask(review.warm_up, change.state.choices))

    def save(_: Request, key: str, change: Change) -> Response:
        result = store.review(key, change.pin)[0].result(change.state, afresh=True)
        return JSONResponse({"saved": str(store.save(key, result))})

    def decide(_: Request, key: str, decision: Decision) -> Response:
        if store.settings is None:
            raise InputError("to publish, start mtinv review with --config")
        review = store.review(key, decision.pin)[0]
        result = review.opened if decision.withdraw else review.result(decision.state, afresh=True)
        given = decision.model_dump(exclude={"pin", "state"})
        try:
            _page, problems = publish_review(result, store.settings, **given)
            reply: dict[str, object] = {"problems": problems}
            status = 200
        except OutdatedError:
            reply, status = {"saved": str(store.save(key, result))}, 409
        newest = store.history(result.solution.event.id)[-1].number
        return JSONResponse({**reply, "newest": newest}, status)

    routes = [
        Route("/", events),
        Route("/health", health),
        Route("/event/{key}", desk),
        *(Route(f"/{name}", static) for name in _ASSETS),
        Route("/event/{key}/fit", _posted(fit, Change), methods=["POST"]),
        Route("/event/{key}/save", _posted(save, Change), methods=["POST"]),
        Route("/event/{key}/decide", _posted(decide, Decision), methods=["POST"]),
    ]
    handlers = dict.fromkeys((InputError, ValidationError, OSError), _refused)
    return AccessControl(Starlette(routes=routes, exception_handlers=handlers), token)


def _posted(
    handler: Callable[[Request, str, Body], Response], form: type[Body]
) -> Callable[[Request], Awaitable[Response]]:
    async def route(request: Request) -> Response:
        body = form.model_validate_json(await request.body())
        return await run_in_threadpool(handler, request, request.path_params["key"], body)

    return route


def _refused(_: Request, error: Exception) -> Response:
    if isinstance(error, ValidationError):
        first = error.errors()[0]
        return PlainTextResponse(f"{'.'.join(map(str, first['loc']))}: {first['msg']}", 422)
    return PlainTextResponse(str(error), 404 if isinstance(error, MissingError) else 422)

"""The desk's routes."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from mtinv.base import InputError
from mtinv.desk._access import PUBLIC_ROOT, AccessControl
from mtinv.desk._result_store import MissingError, ResultStore
from mtinv.desk._review_state import Edits
from mtinv.desk._views import Views, asset
from mtinv.service import OutdatedError, publish_review

_ASSETS = {"desk.css": "text/css"} | dict.fromkeys(("desk.js", "list.js"), "text/javascript")


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid")

    pin: Annotated[str, Field(max_length=80)]
    state: Edits = Edits()


class Opening(Change):
    station: Annotated[str, Field(max_length=80)]


class Signed(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reviewer: Annotated[str, Field(max_length=200, pattern=r"\S")]
    reason: Annotated[str, Field(max_length=2000, pattern=r"\S")]


class Decision(Change, Signed):
    """``after_version`` is the newest version that the reviewer has seen."""

    after_version: int
    withdraw: bool = False
    override: bool = False
    mw_alone: bool = False


Body = TypeVar("Body", bound=BaseModel)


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
        return JSONResponse(reply, background=BackgroundTask(review.warm_up, change.state))

    def network(request: Request, key: str, change: Change) -> Response:
        review, _ = store.review(key, change.pin)
        return JSONResponse({"html": views(request).network(review, change.state)})

    def station(request: Request, key: str, opening: Opening) -> Response:
        review, _ = store.review(key, opening.pin)
        return JSONResponse(
            {"html": views(request).station(review, opening.state, opening.station)}
        )

    def standing(request: Request, key: str, change: Change) -> Response:
        return JSONResponse(views(request).standing(store.review(key, change.pin)[0]))

    def dismiss(_: Request, key: str, signed: Signed) -> Response:
        store.dismiss(key, signed.reviewer, signed.reason)
        return JSONResponse({})

    def save(_: Request, key: str, change: Change) -> Response:
        result = store.review(key, change.pin)[0].result(change.state, afresh=True)
        return JSONResponse({"saved": str(store.save(key, result))})

    def decide(request: Request, key: str, decision: Decision) -> Response:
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
        return JSONResponse(reply | views(request).standing(review), status)

    posted: list[tuple[Any, type[BaseModel]]] = [
        *((handler, Change) for handler in (fit, network, standing, save)),
        *((station, Opening), (decide, Decision), (dismiss, Signed)),
    ]
    routes: list[BaseRoute] = [
        Route("/", events),
        Route("/health", health),
        Route("/event/{key}", desk),
        *(Route(f"/{name}", static) for name in _ASSETS),
        *(
            Route(f"/event/{{key}}/{handler.__name__}", _posted(handler, form), methods=["POST"])
            for handler, form in posted
        ),
    ]
    if store.archive:
        pages = StaticFiles(directory=store.archive.site.folder, check_dir=False)
        routes.append(Mount(f"{PUBLIC_ROOT}{token}", pages))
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

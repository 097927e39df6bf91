"""The command `serve`: the addresses, and the server on 127.0.0.1."""

import mimetypes
import multiprocessing
import os
import secrets
import socket
import threading
import traceback
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

import uvicorn
from anyio import from_thread
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import QueryParams
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from .. import limits
from ..errors import InputError, SimulationError
from . import folder
from .changing import ONE_AT_A_TIME, finish_the_last_change, is_unfinished, recover
from .guard import Guard
from .screens.day import DayScreens
from .screens.files import FileScreens
from .screens.plans import PlanScreens
from .site import ASSETS, Site

_FORM_BYTES = 2**20


class _Missing(KeyError):
    pass


class _Form(QueryParams):
    def __getitem__(self, key: str) -> str:
        if key not in self:
            raise _Missing(key)
        return str(super().__getitem__(key))


def serve(place: Path, port: int, open_browser: bool, say: Callable[[str], None]) -> None:
    try:
        place.mkdir(parents=True, exist_ok=True)
        os.chdir(place)  # so that messages and inventory.toml name files as the planner does
    except OSError as error:
        raise InputError(f"{place}: cannot be used as a folder ({error.strerror}). Choose another.") from None
    recover()
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise InputError(f"Port {port} is in use, or not allowed. Pass --port 0 to take a free one.") from None
    for kind, ending in (("text/javascript", ".js"), ("text/css", ".css")):  # Windows' registry may give others
        mimetypes.add_type(kind, ending)
    os.environ["PYTHONSAFEPATH"] = "1"  # workers must not import from the planner's folder
    key = secrets.token_urlsafe(24)
    port = listener.getsockname()[1]
    site = Site(f"/{key}/")
    address = f"http://127.0.0.1:{port}/{key}/"
    site.jobs.worker.warm_up()
    say(f"Open {address}\nFiles and plans are kept in {Path.cwd()}. Press Ctrl-C to end.")
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    options = {"log_level": "error", "lifespan": "off", "ws": "none", "timeout_graceful_shutdown": 1}
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(uvicorn.Config(Guard(_app(site), key, port), **options)).run([listener])  # type: ignore[arg-type]
        site.jobs.close()
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def _app(site: Site) -> Starlette:
    files = FileScreens(site)
    plans = PlanScreens(site)
    day = DayScreens(site)
    shown = {
        "": files.home,
        "files": files.files,
        "files/replaced": files.replaced,
        "plan": plans.plan,
        "status": plans.status,
        "compare": plans.compare,
        "runs/{name}": plans.run,
        "runs/{name}/items": plans.items,
        "runs/{name}/item": plans.item,
        "runs/{name}/what-if": plans.what_if,
        "runs/{name}/today": day.today,
        "runs/{name}/ask": day.ask,
        "runs/{name}/files/{file}": plans.download,
    }
    forms = {
        "files/{action}": files.change,
        "plan": plans.start,
        "runs/{name}/edit": day.edit,
        "runs/{name}/orders": day.work_out,
        "runs/{name}/seen": day.mark_as_seen,
        "runs/{name}/delay": day.keep_delay,
        "runs/{name}/keep": plans.keep,
        "runs/{name}/{action}": plans.act,
    }
    routes = [_route(site, "GET", *one) for one in shown.items()]  # type: ignore[arg-type]
    routes += [_route(site, "POST", *one) for one in forms.items()]  # type: ignore[arg-type]
    upload = Route(site.root + "upload", partial(_upload, site), methods=["PUT"])
    return Starlette(routes=[*routes, upload, Mount(site.root + "assets", StaticFiles(directory=ASSETS))])


def _route(site: Site, method: str, path: str, screen: Callable[..., Response | str]) -> Route:
    def answer(fields: bytes, parts: dict[str, str]) -> Response:
        try:
            if is_unfinished():
                with ONE_AT_A_TIME:
                    finish_the_last_change()
            with ONE_AT_A_TIME if method == "POST" else nullcontext():
                result = screen(_Form(fields), **parts)
        except (InputError, SimulationError) as error:
            return site.page("error", 400, error=error)
        except _Missing as key:
            return site.page("error", 400, error=f"The form lacks {key}. Go back, and fill it in.")
        except OSError as error:
            text = f"{error.filename}: {error.strerror}. Close it if it is open, and check the folder's permissions."
            return site.page("error", 400, error=text)
        except Exception as error:  # whatever it was, the page must stand
            traceback.print_exc()
            text = f"This failed, through a fault of the program ({error!r}). Your files are as they were."
            return site.page("error", 500, error=text)
        return RedirectResponse(site.root + result, 303) if isinstance(result, str) else result

    async def endpoint(request: Request) -> Response:
        fields = request.scope["query_string"] if method == "GET" else b""
        async for piece in request.stream():
            fields = fields + piece
            if len(fields) > _FORM_BYTES:
                return PlainTextResponse("This form is too large.", 413)
        return await run_in_threadpool(answer, fields, request.path_params)

    return Route(site.root + path, endpoint, methods=[method])


async def _upload(site: Site, request: Request) -> Response:
    name = request.query_params.get("name", "")
    if int(request.headers.get("content-length", 0)) > limits.UPLOAD_BYTES:
        return PlainTextResponse(str(folder.too_large(name)), 413)

    def pieces() -> Iterator[bytes]:
        stream = request.stream()
        yield from iter(lambda: from_thread.run(anext, stream, b""), b"")

    def receive() -> str:
        given = request.query_params
        with ONE_AT_A_TIME:
            return folder.receive(name, pieces(), "replace" in given, given.get("replaces", ""))

    try:
        site.dropped.add(await run_in_threadpool(receive))
    except (InputError, ClientDisconnect) as error:
        return PlainTextResponse(str(error), 409 if isinstance(error, folder.Exists) else 400)
    return Response(status_code=204)

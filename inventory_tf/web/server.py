"""The command `serve`: the addresses, and the server on 127.0.0.1."""

import multiprocessing
import os
import secrets
import socket
import threading
import webbrowser
from collections.abc import Callable
from contextlib import nullcontext, suppress
from pathlib import Path

import uvicorn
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
from .guard import Guard
from .screens import ASSETS, Screens

_FORM_BYTES = 2**20
_ONE_CHANGE_AT_A_TIME = threading.Lock()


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
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError:
        raise InputError(f"Port {port} is in use, or not allowed. Pass --port 0 to take a free one.") from None
    os.environ["PYTHONSAFEPATH"] = "1"  # workers must not import from the planner's folder
    key, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    screens, address = Screens(f"/{key}/"), f"http://127.0.0.1:{port}/{key}/"
    screens.jobs.worker.warm_up()
    say(f"Open {address}\nFiles and plans are kept in {Path.cwd()}. Press Ctrl-C to end.")
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
    options = {"log_level": "error", "lifespan": "off", "ws": "none", "timeout_graceful_shutdown": 1}
    try:
        with suppress(KeyboardInterrupt):
            uvicorn.Server(uvicorn.Config(Guard(_app(screens), key, port), **options)).run([listener])  # type: ignore[arg-type]
        screens.jobs.close()
    finally:
        for child in multiprocessing.active_children():
            child.kill()


def _app(screens: Screens) -> Starlette:
    shown = {
        "": screens.files,
        "plan": screens.plan,
        "status": screens.status,
        "compare": screens.compare,
        "runs/{name}": screens.run,
        "runs/{name}/items": screens.items,
        "runs/{name}/item": screens.item,
        "runs/{name}/what-if": screens.what_if,
        "runs/{name}/today": screens.today,
        "runs/{name}/files/{file}": screens.download,
    }
    forms = {
        "files/{action}": screens.change_files,
        "plan": screens.start_plan,
        "runs/{name}/edit": screens.edit_orders,
        "runs/{name}/{action}": screens.act,
    }
    routes = [_route(screens, "GET", *one) for one in shown.items()]  # type: ignore[arg-type]
    routes += [_route(screens, "POST", *one) for one in forms.items()]  # type: ignore[arg-type]
    upload = Route(screens.root + "upload", _upload, methods=["PUT"])
    return Starlette(routes=[*routes, upload, Mount(screens.root + "assets", StaticFiles(directory=ASSETS))])


def _route(screens: Screens, method: str, path: str, screen: Callable[..., Response | str]) -> Route:
    def answer(fields: bytes, parts: dict[str, str]) -> Response:
        try:
            with _ONE_CHANGE_AT_A_TIME if method == "POST" else nullcontext():
                result = screen(_Form(fields), **parts)
        except (InputError, SimulationError) as error:
            return screens.page("error", 400, error=error)
        except _Missing as key:
            return screens.page("error", 400, error=f"The form lacks {key}. Go back, and fill it in.")
        except OSError as error:
            text = f"{error.filename}: {error.strerror}. Close it if it is open, and check the folder's permissions."
            return screens.page("error", 400, error=text)
        return RedirectResponse(screens.root + result, 303) if isinstance(result, str) else result

    async def endpoint(request: Request) -> Response:
        fields = request.scope["query_string"] if method == "GET" else b""
        async for piece in request.stream():
            if len(fields := fields + piece) > _FORM_BYTES:
                return PlainTextResponse("This form is too large.", 413)
        return await run_in_threadpool(answer, fields, request.path_params)

    return Route(screens.root + path, endpoint, methods=[method])


async def _upload(request: Request) -> Response:
    name = request.query_params.get("name", "")
    if int(request.headers.get("content-length", 0)) > limits.UPLOAD_BYTES:
        return PlainTextResponse(str(folder.too_large(name)), 413)
    try:
        await folder.receive(name, request.stream(), "replace" in request.query_params)
    except (InputError, ClientDisconnect) as error:
        return PlainTextResponse(str(error), 409 if isinstance(error, folder.Exists) else 400)
    return Response(status_code=204)

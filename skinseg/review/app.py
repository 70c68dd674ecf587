"""The page's addresses. Photos go by number, so no request names a file of the user's."""

import json
import mimetypes
import struct
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Any

import numpy as np
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response, StreamingResponse
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from skinseg._types import Array
from skinseg.errors import SkinsegError
from skinseg.places import Point
from skinseg.redaction.files import on_white
from skinseg.review import pictures
from skinseg.review.regions import Box, like_colours
from skinseg.review.session import Session
from skinseg.review.tasks import ConflictError

_STATIC = Path(__file__).with_name("static")
_CHUNK = 1 << 20
_MOST_JSON = 16e6  # bytes
_CHECKED: dict[str | None, bool] = {"true": True, "false": False}
_MESSAGE_KEYS = ("error", "message", "notes")


def make_app(session: Session, token: str, reword: Callable[[str], str]) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # the registry of Windows may say otherwise
    photo = [
        Route("/thumbnail", _thumbnail),
        Route("/preview", _preview),
        Route("/tiles/{column:int}/{row:int}", _tile),
        Route("/region", _region),
        Route("/mask", _mask),
        Route("/mask", _accept, methods=["PUT"]),
        Route("/mask", _take_back, methods=["DELETE"]),
        Route("/transparent", _transparent),
        Route("/redaction", _redaction),
        Route("/redaction", _choose, methods=["PUT"]),
        Route("/person", _person),
        Route("/crop", _crop),
        Route("/left-out", _leave_out, methods=["PUT", "DELETE"]),
    ]
    routes = [
        Route("/api/folder", _folder),
        Route("/api/changes", _changes),
        Route("/api/options", _options, methods=["PUT"]),
        Route("/api/fit/{action}", _fit, methods=["POST"]),
        Route("/api/tasks/{action}", _task, methods=["POST"]),
        Mount("/api/photos/{number:int}", routes=photo),
        Mount("/", StaticFiles(directory=_STATIC, html=True)),
    ]
    handlers: dict[Any, Any] = dict.fromkeys((SkinsegError, ClientDisconnect), _failure)
    app = Starlette(routes=[Mount(f"/{token}", routes=routes)], exception_handlers=handlers)
    app.state.session, app.state.reword = session, reword
    return app


def _session(request: Request) -> Session:
    session: Session = request.app.state.session
    if request.query_params.get("listing", session.listing) != session.listing:
        raise SkinsegError("The folder has other photos since the restart. Reload the page.")
    return session


def _number(request: Request) -> int:
    number: int = request.path_params["number"]
    if number >= len(_session(request).folder.entries):
        raise HTTPException(404)
    return number


def _whole_numbers(request: Request, name: str, count: int | None = None) -> list[int]:
    parts = [part for part in request.query_params.get(name, "").split(",") if part]
    if count not in (None, len(parts)) or not all(p.isdecimal() and len(p) < 10 for p in parts):
        raise HTTPException(400, f"{name} must be whole numbers.")
    return list(map(int, parts))


def _reworded(request: Request, content: Any, is_message: bool = False) -> Any:
    """`content` with each message in it passed through the app's `reword`."""
    if isinstance(content, dict):
        return {key: _reworded(request, content[key], key in _MESSAGE_KEYS) for key in content}
    if isinstance(content, list):
        return [_reworded(request, item, is_message) for item in content]
    return request.app.state.reword(content) if is_message and content else content


def _json(request: Request, content: object, status: int = 200) -> Response:
    # ASCII escapes carry even the file names that are not Unicode.
    return Response(json.dumps(_reworded(request, content)), status, media_type="application/json")


def _jpeg(data: bytes | None) -> Response:
    if data is None:
        raise HTTPException(404)
    return Response(data, media_type="image/jpeg")


def _failure(request: Request, error: Exception) -> Response:
    return _json(request, {"error": str(error)}, 409 if isinstance(error, ConflictError) else 422)


def _folder(request: Request) -> Response:
    return _json(request, _session(request).overview())


def _changes(request: Request) -> Response:
    session, since = _session(request), _whole_numbers(request, "since")
    redacting = "redact" in request.query_params
    session.show(redacting).want(_whole_numbers(request, "want"))
    return _json(request, session.changes(since[0] if since else None, redacting))


def _thumbnail(request: Request) -> Response:
    session = _session(request)
    gallery = session.published() if "redact" in request.query_params else session.gallery
    return _jpeg(gallery.thumbnail(_number(request)))


def _pixels(request: Request) -> Array:
    """The photo. With `version`, its redaction, which must still be that one."""
    session, number, query = _session(request), _number(request), request.query_params
    if "version" in query:
        if (shown := session.redactions.shown(number)).version != query["version"]:
            raise ConflictError("The choices have changed meanwhile.")
        return on_white(shown.result.original)
    if "redact" in query:
        return session.redactions.photo(number).rgb
    return session.photos.open(number).photo.rgb


def _preview(request: Request) -> Response:
    return _jpeg(pictures.preview(_pixels(request)))


def _tile(request: Request) -> Response:
    place = request.path_params["column"], request.path_params["row"]
    return _jpeg(pictures.tile(_pixels(request), *place))


def _crop(request: Request) -> Response:
    return _jpeg(pictures.crop(_pixels(request), *_whole_numbers(request, "box", 4)))


def _transparent(request: Request) -> Response:
    """One bit for each pixel."""
    if (alpha := _session(request).photos.open(_number(request)).photo.alpha) is None:
        raise HTTPException(404)
    return Response(np.packbits(alpha == 0).tobytes(), media_type="application/octet-stream")


def _redaction(request: Request) -> Response:
    session, number = _session(request), _number(request)
    session.published().show(number, shown := session.redactions.shown(number))
    result, (height, width) = shown.result, shown.result.cover.area.shape
    about: dict[str, Any] = {"version": shown.version, "choices": shown.entry, "notes": shown.notes}
    about |= {"width": width, "height": height, "tile": pictures.TILE}
    about |= {"faces": result.faces, "kept": result.kept, "doubtful": result.doubtful}
    about |= {"covers": bool(result.cover.area.any())}
    return _json(request, about | {"reviewed": session.redactions.is_checked(number)})


async def _choose(request: Request) -> Response:
    session, number, query = _session(request), _number(request), request.query_params
    entry, seen, checked = (
        await _json_body(request),
        query.get("seen"),
        _CHECKED.get(query.get("checked")),
    )
    await run_in_threadpool(session.redactions.choose, number, entry, seen, checked)
    return await run_in_threadpool(_redaction, request)


def _person(request: Request) -> Response:
    point = Point(*_whole_numbers(request, "at", 2))
    return _json(request, _session(request).redactions.person_at(_number(request), point))


async def _options(request: Request) -> Response:
    await run_in_threadpool(_session(request).redactions.set_options, await _json_body(request))
    return _json(request, {})


async def _json_body(request: Request) -> Any:
    try:
        return json.loads(await _body(request, _MOST_JSON))
    except (ValueError, RecursionError) as error:
        raise HTTPException(400, "The body must be JSON.") from error


def _region(request: Request) -> Response:
    """One bit for each pixel of the box."""
    rgb = _session(request).photos.open(_number(request)).photo.rgb
    (x, y), box = _whole_numbers(request, "at", 2), Box(*_whole_numbers(request, "box", 4))
    if not (box.left <= x < box.right <= rgb.shape[1] and box.top <= y < box.bottom <= len(rgb)):
        raise HTTPException(400, "The point must be in the box, and the box in the photo.")
    region = like_colours(rgb, x, y, box, *_whole_numbers(request, "tolerance", 1))
    return Response(np.packbits(region).tobytes(), media_type="application/octet-stream")


def _mask(request: Request) -> Response:
    """The length of a JSON header, the header, and one byte for each pixel."""
    draft = request.query_params.get("draft")
    about, levels = _session(request).mask(_number(request), draft=draft)
    header, pixels = json.dumps(_reworded(request, about)).encode(), levels.reshape(-1)

    async def chunks() -> AsyncIterator[bytes]:
        yield struct.pack(">I", len(header)) + header
        for start in range(0, len(pixels), _CHUNK):
            yield pixels[start : start + _CHUNK].tobytes()

    return StreamingResponse(chunks(), media_type="application/octet-stream")


async def _body(request: Request, max_bytes: float) -> bytes:
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > max_bytes:
            raise HTTPException(413)
    return bytes(body)


async def _accept(request: Request) -> Response:
    session, number, query = _session(request), _number(request), request.query_params
    bits = await _body(request, session.folder.labels.max_megapixels * 1e6 / 8 + 1)
    saved = await run_in_threadpool(
        session.accept, number, bits, query.get("seen"), "force" in query, "back_up" in query
    )
    return _json(request, saved)


def _take_back(request: Request) -> Response:
    seen = request.query_params.get("seen")
    return _json(request, _session(request).take_back(_number(request), seen))


def _leave_out(request: Request) -> Response:
    _session(request).leave_out(_number(request), request.method == "PUT")
    return _json(request, {})


def _fit(request: Request) -> Response:
    session = _session(request)
    match request.path_params["action"]:
        case "start":
            session.start_fit(request.query_params.get("method", ""))
        case "stop":
            session.models.stop_fit()
        case "save":
            session.models.save_fit()
        case "use":
            session.models.use_fit()
        case "use-offered":
            session.models.use_offered()
        case _:
            raise HTTPException(404)
    return _json(request, {})


async def _task(request: Request) -> Response:
    session = _session(request)
    match request.path_params["action"]:
        case "accept":  # the body has a byte for each photo, which is 1 to accept it
            chosen = await _body(request, len(session.folder.entries))
            session.accept_drafts([number for number, byte in enumerate(chosen) if byte])
        case "take-back":
            session.take_back_unseen()
        case "compare":
            session.compare_models()
        case "export":
            query = request.query_params
            session.export(
                query.get("kind", ""), query.get("style", "blur"), "no_faces" not in query
            )
        case "publish":
            await run_in_threadpool(session.publish, "unchecked" in request.query_params)
        case "stop":
            session.stop_task(wait=False)
        case _:
            raise HTTPException(404)
    return _json(request, {})

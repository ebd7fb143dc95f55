"""What each request does. Every answer is a whole page, or the address of the next one."""

import contextlib
import json
import threading
import traceback
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from typing import Any

from starlette.applications import Starlette
from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from diffcap_infer.app import downloads, drops, edits, paper, upgrade, uploads
from diffcap_infer.app.controls import in_page_words, unforeseen
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.examples import EXAMPLES, load_example
from diffcap_infer.app.fits import Fits, StoredFit
from diffcap_infer.app.pages import Pages
from diffcap_infer.app.preview import Preview, preview_of
from diffcap_infer.app.store import Edit, Store
from diffcap_infer.app.supervisor import Supervisor
from diffcap_infer.messages import InputError

# Windows takes these from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_STATIC["copy.js"] = Path(__file__).parents[1] / "report" / "templates" / "copy.js"
# A report allows only its own script, by hash. The sandbox keeps that script from the app.
_SEALED = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'"
)
_LARGEST_FORM = 1_000_000


class Site:
    def __init__(self, home: Path, token: str, quit: Callable[[], None]) -> None:
        self._home, self._fits, self._supervisor = home, Fits(home / "fits"), Supervisor()
        self._store, self._quit = Store(home / "draft"), quit
        self._pages = Pages(token, self._fits, self._supervisor)
        self._lock = threading.RLock()
        """Held by whoever reads or changes the draft."""
        self._arriving: dict[str, list[tuple[str, Path]]] = {}
        """The files of each drop that is under way. They are added together, or not at all."""

    def application(self) -> Starlette:
        posts: dict[str, Callable[[Request], object]] = {
            "/draft": self.change,
            "/draft/upload": self.upload,
            "/draft/{action}": self.act_on_draft,
            "/fits": self.start,
            "/fits/{number:int}/name": self.name,
            "/fits/{number:int}/{action}": self.act_on_fit,
            "/quit": self.quit,
        }
        routes = [
            Route("/", lambda request: self._page()),
            Route("/list", lambda request: HTMLResponse(self._pages.plain("page.html"))),
            Route("/static/{name}", self.static),
            Route("/fits/{number:int}", self.fit),
            Route("/fits/{number:int}/files/{name:path}", self.download),
            Route("/fits/{number:int}/paper/{name}", self.for_paper),
            *(Route(path, endpoint, methods=["POST"]) for path, endpoint in posts.items()),
        ]
        handlers = {
            404: lambda request, error: HTMLResponse(self._pages.plain("missing.html"), 404),
            OSError: lambda request, error: Response(_unwritable(error), 507),
            InputError: lambda request, error: Response(in_page_words(error), 413),
            Exception: lambda request, error: Response(unforeseen(error), 500),
            ClientDisconnect: lambda request, error: Response(status_code=400),
        }
        return Starlette(routes=routes, exception_handlers=handlers, lifespan=self._lifespan)

    @contextlib.asynccontextmanager
    async def _lifespan(self, app: Starlette) -> AsyncIterator[None]:
        uploads.delete_abandoned(self._home)
        try:
            upgrade.upgrade(self._store)
        except Exception as error:
            traceback.print_exc()
            kept = f"Your earlier data could not be opened, and are still in {self._store.folder}."
            self._store.news = [kept, unforeseen(error)]
        self._supervisor.start()
        for fit in self._fits.all():
            if fit.has("answer") and not fit.has("end"):  # it was stopped while it was drawn
                self._supervisor.submit(fit)
        try:
            yield
        finally:
            self._supervisor.stop()

    def static(self, request: Request) -> Response:
        return _file(_STATIC.get(request.path_params["name"]))

    async def change(self, request: Request) -> Response:
        update = partial(edits.update, changes=await _changes(request))
        await run_in_threadpool(self._change, update, request.query_params.get("burst", ""))
        return await run_in_threadpool(self._page)

    async def upload(self, request: Request) -> Response:
        """One file, or the pasted text, as the body. With `more`, others of its `drop` follow."""
        query = request.query_params
        name, control, drop = (query.get(key, "") for key in ("name", "control", "drop"))
        shown, files = uploads.safe_path(name).name, self._arriving.pop(drop, [])
        try:
            uploads.check_size(shown, int(request.headers.get("content-length", 0)))
            files.append((name, await uploads.received(request.stream(), self._home, shown)))
            if query.get("more"):
                self._arriving[drop], files = files, []
                return Response()
            action = partial(drops.drop, files=files, control=control)
            if control == "paste":
                action = partial(edits.paste, number=_number(request), upload=files[0][1])
            await run_in_threadpool(self._change, action, query.get("burst", ""))
            return Response()
        finally:
            for _, file in files:
                file.unlink(missing_ok=True)

    def act_on_draft(self, request: Request) -> Response:
        query = request.query_params
        match action := request.path_params["action"]:
            case "undo" | "redo":
                with self._lock:
                    self._store.go(action)
            case "dismiss":
                self._store.news = []
            case "show":
                editing = "editing" in query
                self._change(partial(edits.show, number=_number(request), editing=editing))
            case "about":
                self._change(partial(edits.update, changes={"about": query.get("protein", "")}))
            case "remove":
                self._change(partial(edits.remove, what=query.get("what", "")))
            case "bring-back":
                self._change(edits.bring_back)
            case "example" if query.get("name") in EXAMPLES:
                self._change(partial(load_example, name=query["name"]))
            case "clear":
                said = "Cleared the data and the form. Your fits are kept."
                self._change(partial(edits.replace_all, draft=Draft(), sentence=said))
                return _go_to("/")
            case _:
                raise HTTPException(404)
        return self._page()

    def start(self, request: Request) -> Response:
        with self._lock:
            preview = preview_of(self._store.load(), self._store.folder, thorough=True)
            if preview.recipe is None:
                return HTMLResponse(self._pages.draft(self._store, preview))
            self._store.news = []
            return self._submit(
                self._fits.create(self._store.copy_to, preview.recipe, preview.title)
            )

    def fit(self, request: Request) -> Response:
        return HTMLResponse(self._pages.fit(self._stored(request), request.query_params))

    async def name(self, request: Request) -> Response:
        """The fit's form, which holds its name and the choices for its figure."""
        fit, changes = self._stored(request), await _changes(request)
        if "name" in changes:
            fit.write("name", str(changes.pop("name")).strip())
        problem = await run_in_threadpool(paper.change, fit, changes) if changes else ""
        page = await run_in_threadpool(self._pages.fit, fit, request.query_params, problem)
        return HTMLResponse(page)

    def act_on_fit(self, request: Request) -> Response:
        fit = self._stored(request)
        match request.path_params["action"]:
            case "cancel":
                self._supervisor.cancel(fit)
                return self.fit(request)
            case "again":
                return self._submit(self._fits.create(fit.copy_inputs, fit.recipe, fit.title))
            case "reset":
                paper.reset(fit)
                return self.fit(request)
            case "edit":
                self._change(partial(upgrade.adopt, folder=fit.folder))
                return _go_to("/")
            case "delete":
                self._supervisor.cancel(fit)
                self._fits.delete(fit)
                return _go_to("/")
        raise HTTPException(404)

    def quit(self, request: Request) -> Response:
        return HTMLResponse(
            self._pages.plain("stopped.html"), background=BackgroundTask(self._quit)
        )

    def download(self, request: Request) -> Response:
        fit, name = self._stored(request), request.path_params["name"]
        if members := downloads.archive(fit, name):
            top = f"diffcap-fit-{fit.number}" + "-figures" * (name == "figures.zip")
            headers = {"Content-Disposition": f'attachment; filename="{top}.zip"'}
            return StreamingResponse(
                downloads.zipped(members, top), 200, headers, "application/zip"
            )
        return _file(downloads.result_files(fit).get(name), {"Content-Security-Policy": _SEALED})

    def for_paper(self, request: Request) -> Response:
        name = request.path_params["name"]
        if (content := paper.file(self._stored(request), name)) is None:
            raise HTTPException(404)
        kind = _TYPES.get(Path(name).suffix, "application/octet-stream")
        return Response(content, headers={"Content-Security-Policy": _SEALED}, media_type=kind)

    def _change(self, action: Callable[[Edit], None], burst: str = "") -> None:
        with self._lock:
            edits.apply(self._store, action, burst)

    def _page(self) -> Response:
        with self._lock:
            store = self._store
            try:
                return HTMLResponse(
                    self._pages.draft(store, preview_of(store.load(), store.folder))
                )
            except Exception as error:
                # The draft outlives the app, so its page must always open, to let it be changed.
                traceback.print_exc()
                return HTMLResponse(self._pages.draft(store, Preview(problem=unforeseen(error))))

    def _stored(self, request: Request) -> StoredFit:
        if fit := self._fits.get(request.path_params["number"]):
            return fit
        raise HTTPException(404)

    def _submit(self, fit: StoredFit) -> Response:
        self._supervisor.submit(fit)
        return _go_to(f"/fits/{fit.number}")


async def _changes(request: Request) -> dict[str, Any]:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > _LARGEST_FORM:
            raise HTTPException(413, "That is too long for the form. Paste it as data.")
    try:
        return {str(name): value for name, value in json.loads(body).items()}
    except (ValueError, AttributeError):
        raise HTTPException(400, "Send the changed controls as one JSON object.") from None


def _number(request: Request) -> int:
    """The id of the table that the request is about."""
    text = request.query_params.get("table", "1")
    if not (text.isdecimal() and len(text) < 10):
        raise HTTPException(400, "A table is named by its number.")
    return int(text)


def _go_to(path: str) -> Response:
    return Response(status_code=204, headers={"Location": path})


def _file(path: Path | None, headers: dict[str, str] | None = None) -> Response:
    if path is None:
        raise HTTPException(404)
    return FileResponse(path, headers=headers, media_type=_TYPES.get(path.suffix))


def _unwritable(error: OSError) -> str:
    return f"That could not be stored: {error.strerror}. Check the names, and the free disk space."

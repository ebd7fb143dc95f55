"""What each request does. Every answer is a whole page, or the address of the next one."""

import contextlib
import json
import threading
import traceback
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, HTMLResponse, Response, StreamingResponse
from starlette.routing import Route

from diffcap_infer.app import downloads, uploads
from diffcap_infer.app.draft import Draft
from diffcap_infer.app.examples import EXAMPLES, load_example
from diffcap_infer.app.fits import Fits, StoredFit
from diffcap_infer.app.known import claim_named_files
from diffcap_infer.app.pages import Pages
from diffcap_infer.app.preview import Preview, preview_of
from diffcap_infer.app.supervisor import Supervisor
from diffcap_infer.app.wording import unforeseen
from diffcap_infer.messages import InputError

# Windows takes these from its registry, where they are often wrong.
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_STATIC = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
# A report allows only its own script, by hash. The sandbox keeps that script from the app.
_SEALED = (
    "sandbox allow-scripts allow-modals; default-src 'none'; img-src data:; "
    "style-src 'unsafe-inline'; script-src 'unsafe-inline'; frame-ancestors 'none'"
)
_LARGEST_FORM = 1_000_000


class Site:
    def __init__(self, home: Path, token: str) -> None:
        self._home, self._fits, self._supervisor = home, Fits(home / "fits"), Supervisor()
        self._pages = Pages(home, token, self._fits, self._supervisor)
        self._lock = threading.RLock()
        """Held by whoever reads or changes the draft."""

    def application(self) -> Starlette:
        posts: dict[str, Callable[[Request], object]] = {
            "/draft": self.change,
            "/draft/upload": self.upload,
            "/draft/remove": self.remove,
            "/draft/example": self.example,
            "/draft/keep": lambda request: self._edit(Draft.keep_paste),
            "/draft/clear": self.clear,
            "/fits": self.start,
            "/fits/{number:int}/{action}": self.act,
        }
        routes = [
            Route("/", lambda request: self._edit(lambda draft: None, whole=True)),
            Route("/static/{name}", self.static),
            Route("/fits/{number:int}", self.fit),
            Route("/fits/{number:int}/files/{name:path}", self.download),
            *(Route(path, endpoint, methods=["POST"]) for path, endpoint in posts.items()),
        ]
        handlers = {
            404: lambda request, error: HTMLResponse(self._pages.missing(), 404),
            OSError: lambda request, error: Response(_unwritable(error), 507),
            ClientDisconnect: lambda request, error: Response(status_code=400),
        }
        return Starlette(routes=routes, exception_handlers=handlers, lifespan=self._lifespan)

    @contextlib.asynccontextmanager
    async def _lifespan(self, app: Starlette) -> AsyncIterator[None]:
        self._supervisor.start()
        try:
            yield
        finally:
            self._supervisor.stop()

    def static(self, request: Request) -> Response:
        return _file(_STATIC.get(request.path_params["name"]))

    async def change(self, request: Request) -> Response:
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _LARGEST_FORM:
                raise HTTPException(413, "That is too long for the form. Paste it as data.")
        try:
            changes = {str(name): value for name, value in json.loads(body).items()}
        except (ValueError, AttributeError):
            raise HTTPException(400, "Send the changed controls as one JSON object.") from None
        return await run_in_threadpool(self._edit, lambda draft: draft.update(changes))

    async def upload(self, request: Request) -> Response:
        """One file as the body. The answer is only what to tell the user, since more may follow."""
        name, control = (request.query_params.get(key, "") for key in ("name", "control"))
        shown = uploads.safe_path(name).name

        def keep(file: Path) -> str:
            with self._lock:
                draft, news = Draft(self._home / "draft"), ""
                is_data = control.partition("@")[0] != "config" and file.stat().st_size > 0
                if is_data and draft.drop_example():
                    news = "Your data have replaced the example, and all that came with it."
                if control == "paste":
                    draft.paste(file, name)
                elif control:
                    draft.attach(file, name, control)
                else:
                    news += draft.add(file, name)
                claim_named_files(draft)
                draft.save()
                return news

        try:
            uploads.check_size(shown, int(request.headers.get("content-length", 0)))
            file = await uploads.received(request.stream(), self._home, shown)
            try:
                return Response(await run_in_threadpool(keep, file), media_type="text/plain")
            finally:
                file.unlink(missing_ok=True)
        except InputError as error:
            raise HTTPException(413, str(error)) from None

    def remove(self, request: Request) -> Response:
        return self._edit(lambda draft: draft.remove(request.query_params.get("what", "")))

    def example(self, request: Request) -> Response:
        if (name := request.query_params.get("name", "")) not in EXAMPLES:
            raise HTTPException(404)
        return self._edit(lambda draft: load_example(draft, name))

    def clear(self, request: Request) -> Response:
        self._edit(Draft.clear)
        return _go_to("/")

    def start(self, request: Request) -> Response:
        with self._lock:
            draft = Draft(self._home / "draft")
            preview = preview_of(draft, thorough=True)
            draft.save()
            if preview.recipe is None:
                return HTMLResponse(self._pages.draft(draft, preview))
            return self._submit(self._fits.create(draft, preview.recipe, preview.title))

    def fit(self, request: Request) -> Response:
        return HTMLResponse(self._pages.fit(self._stored(request), request.query_params))

    def act(self, request: Request) -> Response:
        fit = self._stored(request)
        match request.path_params["action"]:
            case "cancel":
                self._supervisor.cancel(fit)
                return self.fit(request)
            case "again":
                copy = self._fits.create(Draft(fit.folder), fit.recipe, fit.request["title"])
                return self._submit(copy)
            case "edit":
                with self._lock:
                    Draft(self._home / "draft").clear()
                    Draft(fit.folder).copy_to(self._home / "draft")
                return _go_to("/")
            case "delete":
                self._supervisor.cancel(fit)
                self._fits.delete(fit)
                return _go_to("/")
        raise HTTPException(404)

    def download(self, request: Request) -> Response:
        fit, name = self._stored(request), request.path_params["name"]
        if members := downloads.archive(fit, name):
            top = f"diffcap-fit-{fit.number}" + "-figures" * (name == "figures.zip")
            headers = {"Content-Disposition": f'attachment; filename="{top}.zip"'}
            return StreamingResponse(
                downloads.zipped(members, top), 200, headers, "application/zip"
            )
        return _file(downloads.result_files(fit).get(name), {"Content-Security-Policy": _SEALED})

    def _edit(self, change: Callable[[Draft], None], whole: bool = False) -> Response:
        with self._lock:
            draft = Draft(self._home / "draft")
            change(draft)
            draft.save()
            try:
                page = self._pages.draft(draft, preview_of(draft), whole)
            except Exception as error:
                # The draft outlives the app, so its page must always open, to let it be changed.
                traceback.print_exc()
                page = self._pages.draft(draft, Preview(unread=unforeseen(error)), whole)
            draft.save()
            return HTMLResponse(page)

    def _stored(self, request: Request) -> StoredFit:
        if fit := self._fits.get(request.path_params["number"]):
            return fit
        raise HTTPException(404)

    def _submit(self, fit: StoredFit) -> Response:
        self._supervisor.submit(fit)
        return _go_to(f"/fits/{fit.number}")


def _go_to(path: str) -> Response:
    return Response(status_code=204, headers={"Location": path})


def _file(path: Path | None, headers: dict[str, str] | None = None) -> Response:
    if path is None:
        raise HTTPException(404)
    return FileResponse(path, headers=headers, media_type=_TYPES.get(path.suffix))


def _unwritable(error: OSError) -> str:
    return f"That could not be stored: {error.strerror}. Check the names, and the free disk space."

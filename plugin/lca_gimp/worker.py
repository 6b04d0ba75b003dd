"""The engine process. It lives as long as the plug-in's pipe is open, and not a moment longer."""

from __future__ import annotations

import contextlib
import gc
import os
import queue
import subprocess
import sys
import threading
from functools import partial
from typing import IO, TYPE_CHECKING

from lca_gimp import protocol
from lca_gimp.protocol import Message
from lcacore import metadata, model, pipeline

if TYPE_CHECKING:
    from lca_gimp.session import Session

Reply = tuple[Message, bytes]


class Worker:
    """Each public method answers the request of its name. Partial answers have `more` set."""

    def __init__(self, replies: IO[bytes]) -> None:
        self._replies = replies
        self._session: Session
        self.child: subprocess.Popen[str] | None = None

    def hello(self, request: Message, payload: bytes) -> Reply:
        return {"version": protocol.VERSION}, b""

    def open(self, request: Message, payload: bytes) -> Reply:
        from lca_gimp.history import read_history
        from lca_gimp.session import Session

        self._session = Session(request)
        if payload:
            self._session.history = read_history(payload, self._session.pixels.shape[:2])
        pipeline.warm_up()
        return {}, b""

    def selection(self, request: Message, payload: bytes) -> None:
        from lca_gimp.history import unpacked_mask

        self._session.selection = unpacked_mask(payload, self._session.pixels.shape[:2])

    def rows(self, request: Message, payload: bytes) -> None:
        self._session.store_rows(request["top"], payload)

    def preview(self, request: Message, payload: bytes) -> Reply:
        from lca_gimp import views

        session, settings, zoom = self._session, request["settings"], request["zoom"]
        plan = session.plan(settings)
        width, height = (max(wanted // zoom, 1) for wanted in request["size"])
        x, y = request["middle"] or views.worst_place(session, plan)
        region = model.Region.around(x, y, width, height, model.bounds_of(session.photo))
        in_window, window = partial(pipeline.apply_to_region, session.photo, region=region), region.window
        after = session.blended(plan, in_window, window, for_gimp=False)
        panes = [
            views.pane(session, pixels, zoom, request["emphasis"])
            for pixels in (session.photo.pixels[window], after)
        ]
        overview = views.overview(session, window)
        plot, limit = views.plot(plan)
        answer = {
            "middle": region.middle,
            "size": [region.width * zoom, region.height * zoom],
            "overview_size": overview.shape[1::-1],
            "plot_size": views.PLOT_SIZE,
            "plot_limit": limit,
        }
        return answer | views.findings(session, plan, settings), b"".join([*panes, overview.tobytes(), plot])

    def apply(self, request: Message, payload: bytes) -> Reply:
        from lca_gimp import views

        planned = self._session.plan(request["settings"])
        result = pipeline.apply(self._session.photo, planned)
        plan = result.plan
        if plan.stages:
            left, top, width, height = request["bounds"]
            session, region = self._session, model.Region(left, top, left + width, top + height)
            window = region.window

            def pixels_by(part: pipeline.Plan) -> model.Array:
                return result.pixels_in(region) if part.removal else result.shifted.pixels[window]

            wanted = session.in_own_format(session.blended(plan, pixels_by, window, for_gimp=True), window)
            rows = max(protocol.STRIP_BYTES // wanted[0].nbytes, 1)
            for row in range(0, height, rows):
                strip = wanted[row : row + rows]
                protocol.send(
                    self._replies, {"more": True, "top": top + row, "rows": len(strip)}, strip.tobytes()
                )
        record: Message = {"namespace": metadata.XMP_NAMESPACE, "record": metadata.record_of(plan.applied)}
        record["is_refuted"] = plan.is_refuted and "shift" not in plan.stages
        history = self._session.history_after(plan).packed() if plan.stages else b""
        return record | views.findings(self._session, plan, request["settings"]), history

    def command(self, request: Message, payload: bytes) -> Reply:
        """Run `lca` itself, so that batches behave here as they do in a terminal."""
        arguments = [sys.executable, "-E", "-P", "-X", "utf8", "-m", "lcacli", *request["arguments"]]
        with subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ) as self.child:
            for line in self.child.stdout or ():
                protocol.send(self._replies, {"more": True, "line": line.rstrip()})
        if hasattr(self, "_session"):
            self._session.planner.forget_library()
        return {"exit_code": self.child.returncode}, b""

    def stop_command(self) -> None:
        if self.child is not None:
            self.child.terminate()

    def answer(self, request: Message, payload: bytes) -> None:
        handlers = {
            method.__name__: method
            for method in (
                self.hello,
                self.open,
                self.selection,
                self.rows,
                self.preview,
                self.apply,
                self.command,
            )
        }
        try:
            reply = handlers[request["do"]](request, payload)
        except protocol.ProtocolError:
            raise
        except Exception as error:
            reply = {"error": model.explain(error, "The layer")}, b""
        if reply is not None:
            protocol.send(self._replies, *reply)


def main() -> None:
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    # Anything that a library prints must not land among the messages.
    worker = Worker(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)
    # On Windows, a library that looks at standard input as it loads waits for any read of it to end.
    incoming = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    requests: queue.Queue[Reply] = queue.Queue()

    def leave() -> None:
        worker.stop_command()
        os._exit(0)

    def listen() -> None:
        # A thread of its own sees the plug-in go even in the middle of a long computation.
        with contextlib.suppress(protocol.ProtocolError):
            while True:
                request = protocol.receive(incoming)
                worker.stop_command() if request[0].get("do") == "stop" else requests.put(request)
        leave()

    threading.Thread(target=listen, daemon=True).start()
    # Imports make many objects and no garbage, and the user is waiting for them.
    gc.set_threshold(200_000)
    with contextlib.suppress(protocol.ProtocolError):
        while True:
            worker.answer(*requests.get())
    leave()


if __name__ == "__main__":
    main()

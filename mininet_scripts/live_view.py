"""The live view's server. Its socket is opened outside the lab's namespaces, and served from inside."""

import logging
import secrets
import socket
from hmac import compare_digest
from pathlib import Path
from threading import Lock, Thread
from time import monotonic
from typing import Any

from flask import Flask, Response, abort, request
from werkzeug.exceptions import HTTPException
from werkzeug.serving import make_server

from ..model.errors import InputError
from ..model.metrics import BANDWIDTH
from ..model.network import FRAME_BYTES, PAYLOAD_BYTES, Link
from ..model.request import parse_request
from ..model.results import Result
from ..report.pages import live_page
from ..topos import fit_request
from .measure.verification import verify_all
from .network.lab import Lab
from .sandbox.system import LabError

Message = dict[str, str]


class LinkLoads:
    """Payload Mbit/s on each link's busier direction, over the last second or so."""

    def __init__(self, lab: Lab) -> None:
        self._lab = lab
        self._readings: dict[int, tuple[float, list[int], float]] = {}

    def read(self, link: Link) -> dict[str, Any]:
        folders = [Path("/sys/class/net", self._lab.interface(link, way).name) for way in (0, 1)]
        now, sent = monotonic(), [int((folder / "statistics" / "tx_bytes").read_text()) for folder in folders]
        then, before, load = self._readings.setdefault(link.id, (now, sent, 0))
        if now - then > 0.5:
            load = max(map(int.__sub__, sent, before)) * PAYLOAD_BYTES / FRAME_BYTES * 8e-6 / (now - then)
            self._readings[link.id] = now, sent, load
        up = all(int((folder / "flags").read_text(), 16) & 1 for folder in folders)
        return {"state": "up" if up else "down", "load": round(load, 1)}


def serve(lab: Lab, name: str, listener: socket.socket) -> str:
    """Serves the live view from a thread, and returns its address with its token."""
    token, port = secrets.token_urlsafe(), listener.getsockname()[1]
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", port, _make_app(lab, name, token, port), threaded=True, fd=listener.fileno())
    Thread(target=server.serve_forever, daemon=True).start()
    return f"http://127.0.0.1:{port}/?token={token}"


def _make_app(lab: Lab, name: str, token: str, port: int) -> Flask:
    app, loads, measuring = Flask(__name__, static_folder=None), LinkLoads(lab), Lock()
    app.config["MAX_CONTENT_LENGTH"] = 64 * 1024
    nonce, metrics = secrets.token_urlsafe(), lab.network.metrics

    def trunks() -> dict[int, Link]:
        return {link.id: link for link in lab.network.links if not lab.network.is_access(link)}

    schemes = next(iter(lab.controllers.values())).call("GET", "status")["schemes"]

    def find(wanted: str) -> tuple[Result, str]:
        for result, state in lab.reservations():
            if result.outcome.id == wanted:
                return result, state
        raise InputError("that reservation is gone")

    def body() -> dict[str, Any]:
        return request.json if isinstance(request.json, dict) else abort(400)

    @app.before_request
    def admit() -> None:
        # The Host check stops DNS rebinding, and the Origin check any other site's scripts and forms.
        own = request.host in (f"127.0.0.1:{port}", f"localhost:{port}")
        if not own or request.origin not in (None, f"http://{request.host}"):
            abort(403)
        bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
        shown = request.args.get("token", "") if request.path == "/" else bearer
        if not compare_digest(shown.encode(), token.encode()):
            abort(401, "open the address that the lab printed, with its token")

    @app.after_request
    def confine(response: Response) -> Response:
        allowed = f"script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; connect-src 'self'; img-src data:"
        response.headers["Content-Security-Policy"] = f"default-src 'none'; frame-ancestors 'none'; {allowed}"
        response.headers["Cache-Control"] = "no-store"
        return response

    @app.errorhandler(InputError)
    @app.errorhandler(LabError)
    @app.errorhandler(HTTPException)
    def explain(error: Exception) -> tuple[Message, int]:
        return {"message": getattr(error, "description", str(error))}, getattr(error, "code", 400)

    @app.get("/")
    def page() -> str:
        return live_page(lab.network, name, schemes, nonce)

    @app.get("/api/state")
    def state() -> dict[str, Any]:
        reserved: dict[int, float] = {}
        for controller in (each for each in lab.controllers.values() if each.is_running):
            for arc in controller.call("GET", "links")["links"]:
                if arc["peak"] is not None:
                    reserved[arc["id"]] = max(reserved.get(arc["id"], 0), arc["peak"] - arc["bandwidth"])
        links = [
            {
                "id": link.id,
                "name": " – ".join(link.ends),
                "capacity": BANDWIDTH.number(link.values[0]["peak"]),
                "reserved": f"{round(reserved[link.id], 2):.12g}" if link.id in reserved else "-",
                **loads.read(link),
            }
            for link in trunks().values()
        ]
        reservations = [
            {
                "id": result.outcome.id,
                "name": result.request.name or result.outcome.id,
                "state": state,
                "bounds": result.request.describe_bounds(metrics),
                "path": result.outcome.reason or " → ".join(result.path),
                "links": [link.id for link, _ in result.steps],
                "backup_links": [link.id for link, _ in result.backup.steps] if result.backup else [],
            }
            for result, state in lab.reservations()
        ]
        return {"links": links, "reservations": reservations}

    @app.post("/api/reservations")
    def reserve() -> Message:
        result = lab.reserve(fit_request(lab.network, parse_request(body(), metrics)))
        path = " → ".join(result.path)
        return {"message": f"Installed: {path}" if result.found else f"Refused: {result.outcome.reason}"}

    @app.post("/api/reservations/<wanted>/verify")
    def measure(wanted: str) -> Message:
        result, state = find(wanted)
        if state != "installed":
            raise InputError(f"it is {state}, so there is nothing to measure")
        with measuring:
            (verification,) = verify_all(lab, [result])
        telling = [check for check in verification.checks if check.verdict != "pass" or "flood" in check.name]
        details = " ".join(f"{check.name}: {check.detail}." for check in telling or verification.checks)
        return {"message": f"Verdict: {verification.verdict}. {details}"}

    @app.delete("/api/reservations/<wanted>")
    def release(wanted: str) -> Message:
        lab.release(find(wanted)[0])
        return {"message": "Released."}

    @app.put("/api/links/<int:wanted>")
    def switch_link(wanted: int) -> Message:
        link, up = trunks().get(wanted) or abort(404), body().get("up") is True
        lab.set_link(link, up=up)
        return {"message": f"{' – '.join(link.ends)} is {'up' if up else 'down'}."}

    return app

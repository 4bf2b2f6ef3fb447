"""The REST API. docs/rest-api.md describes it."""

from hmac import compare_digest
from ipaddress import AddressValueError, IPv4Address
from pathlib import Path
from time import monotonic
from typing import Any

from flask import Flask, abort, request
from werkzeug.exceptions import HTTPException

from ...agent.queries import ReservationView
from ...agent.reserving.retries import KEY
from ...agent.runtime.events import Cancel, Commit, Modify, Push, Submit
from ...agent.schemes import DEFAULT_SCHEME, SCHEMES
from ...model.errors import InputError
from ...model.fields import mapping, read_link_values
from ...model.network import LONGEST_PAUSE_S
from ...model.request import parse_flag, parse_name, parse_request, parse_whole
from ...model.results import Outcome
from ..config import read_config
from ..driver import Driver
from ..ryu_imports import VERSION
from .openapi import describe

MOST_BODY_BYTES = 64 * 1024
_LONGEST_WAIT_S = 300

Reply = tuple[dict[str, Any], int]


def make_api(driver: Driver, token: str, config_file: Path | None = None) -> Flask:
    api = Flask(__name__, static_folder=None)
    api.config["MAX_CONTENT_LENGTH"] = MOST_BODY_BYTES
    api.json.sort_keys = False  # type: ignore[attr-defined]
    metrics = driver.agent.query.ted.metrics  # the agent is replaced when the network changes, and these stay

    def described(found: ReservationView) -> dict[str, Any]:
        fields = found.request.to_fields(metrics)
        return {**found.outcome.to_json(metrics), "state": found.state, "request": fields, **found.policy}

    def answer(outcome: Outcome, status: int) -> Reply:
        if outcome.found and driver.agent.query.has_reservation(outcome.id):
            return described(driver.agent.query.reservation(outcome.id)), status
        return outcome.to_json(metrics), status if outcome.found else 409

    @api.before_request
    def require_token() -> None:
        if not compare_digest(request.headers.get("Authorization", "").encode(), f"Bearer {token}".encode()):
            abort(401, "send the header Authorization: Bearer TOKEN")

    @api.errorhandler(InputError)
    def bad_input(error: InputError) -> Reply:
        status = 404 if error.key == "id" and request.view_args else 422 if error.key == KEY else 400
        return {"error": str(error)}, status

    @api.errorhandler(HTTPException)
    def bad_call(error: HTTPException) -> Reply:
        return {"error": error.description}, error.code or 500

    @api.get("/v1/status")
    def status() -> dict[str, Any]:
        """Which switches, neighbours and routers are connected, and the routers' policies."""
        ted = driver.agent.query.ted
        return {
            "domain": ted.domain.name,
            "ryu": VERSION,
            "switches": {switch.name: switch.name in driver.switches.connections for switch in ted.switches},
            **driver.agent.query.status(),
            "schemes": [name for name in dict.fromkeys([DEFAULT_SCHEME, *SCHEMES]) if not SCHEMES[name].SIMULATOR_ONLY],
            "busy": driver.busy,
            "bytes_sent": driver.peering.bytes_sent,
            "bytes_received": driver.peering.bytes_received,
        }

    @api.post("/v1/reservations")
    def reserve() -> Reply:
        """Reserve a path.

        201: Installed, or held. 409: Refused, with the reason. 422: The Idempotency-Key is another request's.
        """
        hold_only = parse_flag(request.args.get("hold", "false"))
        wanted = parse_request(_body(), metrics)
        try:
            key = parse_name(request.headers[KEY].strip('"')) if KEY in request.headers else ""
        except InputError as error:
            raise InputError(f"{KEY}: {error}") from None
        return answer(driver.ask(lambda ticket: Submit(ticket, wanted, hold_only, key)), 201)

    @api.get("/v1/reservations")
    def list_reservations() -> dict[str, Any]:
        """The reservations that start here."""
        return {"reservations": list(map(described, driver.agent.query.reservations()))}

    @api.get("/v1/reservations/<request_id>")
    def show(request_id: str) -> dict[str, Any]:
        """One reservation."""
        return described(driver.agent.query.reservation(request_id))

    @api.post("/v1/reservations/<request_id>/confirm")
    def confirm(request_id: str) -> Reply:
        """Install a held path.

        200: Installed. 409: It was lost, with the reason.
        """
        return answer(driver.ask(lambda ticket: Commit(ticket, request_id)), 200)

    @api.post("/v1/reservations/<request_id>/push")
    def push(request_id: str) -> Reply:
        """Give a live reservation to a router, as a policy.

        200: The router has it. 409: It did not take it, with the reason.
        """
        fields = mapping(_body(), "the body", ("router", "color"))
        if "router" not in fields:
            raise InputError("give the router's address as `router`")
        router, color = (
            parse_name(fields["router"]),
            parse_whole(fields["color"], 1, 2**32 - 1) if "color" in fields else 0,
        )
        return answer(driver.ask(lambda ticket: Push(ticket, request_id, router, color)), 200)

    @api.patch("/v1/reservations/<request_id>")
    def modify(request_id: str) -> Reply:
        """Change a live reservation's keys; null removes a bound.

        200: On its new path. 409: Refused, and still on the old one.
        """
        changes = _body()
        return answer(driver.ask(lambda ticket: Modify(ticket, request_id, changes)), 200)

    @api.get("/v1/openapi.json")
    def description() -> dict[str, Any]:
        """This description."""
        return describe(api, metrics)

    @api.delete("/v1/reservations/<request_id>")
    def release(request_id: str) -> dict[str, Any]:
        """Remove a reservation."""
        if not (outcome := driver.ask(lambda ticket: Cancel(ticket, request_id))).id:
            abort(500, outcome.reason)
        return {"id": outcome.id, "state": "released"}

    @api.get("/v1/tables")
    def tables() -> dict[str, Any]:
        """What the domain's borders advertise."""
        return {"tables": driver.agent.query.tables()}

    @api.get("/v1/links")
    def links() -> dict[str, Any]:
        """The values that the domain routes by."""
        return {"links": driver.agent.query.links()}

    @api.patch("/v1/links/<int:link>")
    def change_link(link: int) -> dict[str, Any]:
        """Set a link's values, both ways."""
        if all(each.id != link for each in driver.agent.query.ted.links):
            abort(404, f"this domain has no link {link}")
        driver.revalue(link, read_link_values(_body(), "a link", metrics))
        return {"id": link}

    @api.post("/v1/reload")
    def reload() -> dict[str, Any]:
        """Read the slice in the configuration file again."""
        fields = mapping(_body() if request.get_data() else {}, "the body", ("renumbered",))
        renumbered = mapping(fields.get("renumbered"), "renumbered")
        try:
            renumbered = {str(IPv4Address(old)): str(IPv4Address(str(new))) for old, new in renumbered.items()}
        except AddressValueError as error:
            raise InputError(f"renumbered: {error}") from None
        if config_file is None:
            raise InputError("this controller was not started from a file")
        driver.adopt(read_config(config_file).slice, renumbered)
        return status()

    @api.post("/v1/pause")
    def pause() -> dict[str, Any]:
        """Send no link probes, and read no rules back, for some seconds."""
        seconds = parse_whole(request.args.get("seconds", ""), 0, LONGEST_PAUSE_S)
        driver.switches.paused_until = monotonic() + seconds
        return {"seconds": seconds}

    @api.get("/v1/queues")
    def queues() -> dict[str, Any]:
        """The queue that each reservation needs on each port."""
        wait_s = parse_whole(request.args.get("wait", "0"), 0, _LONGEST_WAIT_S)
        return driver.switches.queues.listing(request.args.get("after", ""), wait_s)

    @api.get("/v1/parts/<request_id>")
    def part(request_id: str) -> dict[str, Any]:
        """This domain's own share in a path."""
        return driver.agent.query.part(request_id).to_json()

    return api


def _body() -> dict[str, Any]:
    try:
        fields = request.get_json(force=True, silent=True)
    except RecursionError:
        fields = None
    if not isinstance(fields, dict):
        raise InputError("the body must be a JSON object")
    return fields

"""The REST API's OpenAPI description, made from its routes and their docstrings."""

import re
from typing import Any

from flask import Flask

from ...agent.reserving.retries import KEY
from ...model.metrics import Metrics
from ...model.request import REQUEST_KEYS

_QUANTITY = {"type": ["number", "string", "null"], "description": "Mbit/s, ms or percent, or text with a unit"}
_BODIES = {"reserve": "Request", "modify": "Request", "change_link": "Link", "push": "Push"}
_QUERIES = {
    "reserve": {"hold": "boolean"},
    "queues": {"after": "string", "wait": "integer"},
    "pause": {"seconds": "integer"},
}


def describe(api: Flask, metrics: Metrics) -> dict[str, Any]:
    paths: dict[str, dict[str, Any]] = {}
    for rule in api.url_map.iter_rules():
        summary, *answers = (api.view_functions[rule.endpoint].__doc__ or "").split("\n\n")
        responses = dict(re.findall(r"(\d{3}): ([^.]+)\.", " ".join("".join(answers).split()))) or {"200": "Done"}
        responses |= {"400": "Bad input", "401": "No token, or a wrong one"} | (
            {"404": "Unknown id"} if rule.arguments else {}
        )
        parameters = [
            {"name": name, "in": "path", "required": True, "schema": {"type": "string"}} for name in rule.arguments
        ]
        for name, kind in _QUERIES.get(rule.endpoint, {}).items():
            parameters.append({"name": name, "in": "query", "schema": {"type": kind}})
        if rule.endpoint == "reserve":
            parameters.append({"name": KEY, "in": "header", "schema": {"type": "string"}})
        for method in (rule.methods or set()) - {"HEAD", "OPTIONS"}:
            operation = {"operationId": rule.endpoint, "summary": summary, "parameters": parameters}
            operation["responses"] = {status: {"description": text} for status, text in responses.items()}
            if rule.endpoint in _BODIES:
                schema = {"$ref": f"#/components/schemas/{_BODIES[rule.endpoint]}"}
                operation["requestBody"] = {"required": True, "content": {"application/json": {"schema": schema}}}
            paths.setdefault(re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule), {})[method.lower()] = operation
    schemas = {
        "Request": {
            "type": "object",
            "properties": {key: {} for key in REQUEST_KEYS} | dict.fromkeys(metrics, _QUANTITY),
        },
        "Push": {
            "type": "object",
            "required": ["router"],
            "properties": {"router": {"type": "string"}, "color": {"type": "integer", "minimum": 1}},
        },
        "Link": {"type": "object", "properties": {name: _QUANTITY for name in metrics if name not in ("hops", "peak")}},
    }
    return {
        "openapi": "3.1.0",
        "info": {"title": "interqos controller", "version": "1"},
        "paths": paths,
        "components": {"schemas": schemas, "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}}},
        "security": [{"token": []}],
    }

"""The OpenAPI 3.1 description, made from the endpoints' own declarations."""

import inspect
import re
from collections.abc import Iterable
from typing import Any

import msgspec

from emulator.control.endpoint import PREFIX, Endpoint, Problem
from firmware_sim import __version__

_NUMBER = {"type": "integer", "minimum": 1}
_PATH_PARAMETERS: dict[str, dict[str, Any]] = {
    "id": {"type": "string", "pattern": "^([0-9]+|latest)$"},
    "side": {"type": "string", "enum": ["front", "back"]},
    "key": {"type": "string"},
}


def openapi(endpoints: Iterable[Endpoint]) -> dict[str, Any]:
    endpoints = list(endpoints)
    declared = (kind for e in endpoints for kind in (e.takes, e.gives, e.query))
    kinds = list(dict.fromkeys([Problem, *(k for k in declared if k and not isinstance(k, str))]))
    listed, components = msgspec.json.schema_components(
        kinds, ref_template="#/components/schemas/{name}", schema_hook=lambda _: {"type": "string"}
    )
    schemas = dict(zip(kinds, listed, strict=True))

    def content(kind: Any) -> dict[str, Any]:
        if isinstance(kind, str):
            return {"content": {kind: {}}}
        return {"content": {"application/json": {"schema": schemas[kind]}}} if kind else {}

    paths: dict[str, dict[str, Any]] = {}
    for endpoint in endpoints:
        fields = components.pop(endpoint.query.__name__, None) if endpoint.query else None
        if endpoint.query and fields:
            schemas[endpoint.query] = fields
        summary, _, details = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
        operation = paths.setdefault(PREFIX + endpoint.path, {})[endpoint.method.lower()] = {
            "operationId": endpoint.handler.__name__,
            "summary": summary,
            "description": details,
            "parameters": _parameters(endpoint, schemas.get(endpoint.query, {})),
            "responses": {
                str(endpoint.status): {"description": "Done.", **content(endpoint.gives)},
                "default": {"description": "Refused.", **content(Problem)},
            },
        }
        if endpoint.takes:
            operation["requestBody"] = {"required": True, **content(endpoint.takes)}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Inkless control API", "version": __version__},
        "security": [{}, {"token": []}],
        "paths": paths,
        "components": {
            "schemas": components,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
    }


def _parameters(endpoint: Endpoint, query: dict[str, Any]) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = []
    for name in re.findall(r"{(\w+)}", endpoint.path):
        schema = _PATH_PARAMETERS.get(name, _NUMBER)
        found.append({"name": name, "in": "path", "required": True, "schema": schema})
    for name, schema in query.get("properties", {}).items():
        words = schema.get("description", "")
        found.append({"name": name, "in": "query", "description": words, "schema": schema})
    return found

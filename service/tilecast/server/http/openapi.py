"""The OpenAPI document, with examples that work when sent in order: cell, GOP, frame."""

from typing import Any

from fastapi import FastAPI, Response
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from tilecast.model import Cell, Plan, Schedule
from tilecast.protocol.bodies import CellNames, FrameRequest, GopRequest, Live, PatchRequest, Problem, Status
from tilecast.protocol.codec import JSON, MSGPACK, PROBLEM

_REFERENCE = "#/components/schemas/{model}"
_MODELS: list[type[BaseModel]] = [
    Cell,
    CellNames,
    FrameRequest,
    GopRequest,
    Live,
    PatchRequest,
    Plan,
    Problem,
    Schedule,
    Status,
]
_USERS = [
    {"id": "left", "quality": 1, "viewport": {"yaw_deg": -20, "pitch_deg": 0}},
    {"id": "right", "quality": 1, "viewport": {"yaw_deg": 30, "pitch_deg": 10}},
]
EXAMPLES: dict[type[BaseModel], dict[str, Any]] = {
    Cell: {
        "radio": {
            "num_antennas": 2,
            "num_subcarriers": 4,
            "subcarrier_bandwidth_hz": 360000,
            "noise_power_w": 1e-9,
            "csi_convention": "hermitian",
        },
        "video": {"tile_columns": 12, "tile_rows": 6, "tile_rates_bps": [40000, 90000]},
    },
    PatchRequest: {"policy": {"max_power_w": 20}},
    GopRequest: {"users": _USERS},
    FrameRequest: {
        "gop": 0,
        "frame": 0,
        "users": _USERS,
        "csi": {
            "real": [[[1, 0], [0.8, 0.3]], [[0, 1], [1, 0]], [[0.5, 0.5], [0.2, 1]], [[1, 1], [0.1, 0]]],
            "imag": [[[0, 0.2], [0, 0]], [[0.4, 0], [0, 0.6]], [[0, 0], [0.3, 0]], [[0, 1], [0, 0.2]]],
        },
    },
}


def _schema(model: type[BaseModel]) -> dict[str, Any]:
    return {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}}


def documented(
    tag: str, returns: type[BaseModel] | None, body: type[BaseModel] | None = None, *, creates: bool = False
) -> dict[str, Any]:
    """The arguments that describe a route which reads and writes its own bodies."""
    problem = {
        "description": "A problem document that names the cause",
        "content": {PROBLEM: _schema(Problem)},
    }
    responses: dict[str, Any] = {"4XX": problem, "5XX": problem}
    if returns:
        content = {JSON: _schema(returns), MSGPACK: _schema(returns)}
        responses["200"] = {"description": "Done", "content": content}
        if creates:
            responses["201"] = {"description": "Created", "content": content}
    extra = {}
    if body:
        content = {JSON: {**_schema(body), "example": EXAMPLES[body]}, MSGPACK: _schema(body)}
        extra["requestBody"] = {"required": True, "content": content}
    return {"tags": [tag], "responses": responses, "openapi_extra": extra, "response_class": Response}


def describe(app: FastAPI) -> dict[str, Any]:
    """The document, with the schemas that `documented` refers to."""
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    _, schemas = models_json_schema([(model, "validation") for model in _MODELS], ref_template=_REFERENCE)
    document["components"] = {
        "schemas": schemas["$defs"],
        "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}},
    }
    document["tags"] = [{"name": name} for name in ("Cells", "Plans", "Frames", "Probes")]
    document["security"] = [{}, {"key": []}]  # Needed only if the service has keys.
    return document

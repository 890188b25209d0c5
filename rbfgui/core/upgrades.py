"""Turns what an older release saved into the current format. See docs/format.md."""

import re
from typing import Any

import numpy as np

_SCALED = " × "
"""Version 1 wrote the factor of `scale_longitude` into the name of the axis, after this."""
_UNNAMED = {"name": "value", "unit": "", "logarithms": False}
"""Before version 3, a model did not say what its values are."""


def upgraded(kind: str, content: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2:
        content = _model_2(content, None) if kind == "model" else _project_2(content)
    if version < 3:
        content = _model_3(content, _UNNAMED) if kind == "model" else _project_3(content)
    return content


def _coordinates_2(names: list[str], factors: list[float], bounds: np.ndarray) -> dict[str, Any]:
    axes: list[dict[str, Any]] = [{"name": name} for name in names]
    projection = None
    if (east := next((k for k, factor in enumerate(factors) if factor != 1), None)) is not None:
        middle = (bounds.mean(axis=0) / factors).tolist()
        west = 0.0 if bounds[1, east] / factors[east] > 180 else -180.0
        axes[east] = {
            "name": names[east].rpartition(_SCALED)[0],
            "kind": "longitude",
            "factor": factors[east],
            "middle": middle[east],
            "west": west,
        }
        axes[1 - east]["kind"] = "latitude"
        projection = {"longitude": middle[east], "latitude": middle[1 - east], "solid": False}
    return {
        "axes": axes,
        "crs": None,
        "projection": projection,
        "projected": False,
        "named": False,
        "frame": None,
    }


def _names(given: list[str], dim: int) -> list[str]:
    return given or (["x", "y", "z"][:dim] if dim <= 3 else [f"x{k + 1}" for k in range(dim)])


def _model_2(model: dict[str, Any], coordinates: dict[str, Any] | None) -> dict[str, Any]:
    """A model saved alone knew nothing of its file; in a project it takes its data's axes."""
    dim = len(model["origin"])
    coordinates = coordinates or _coordinates_2(_names([], dim), [1.0] * dim, model["bounds"])
    frame = {"origin": model.pop("origin"), "matrix": model.pop("matrix")}
    factors = [axis.get("factor", 1.0) for axis in coordinates["axes"]]
    return model | {
        "coordinates": coordinates | {"frame": frame},
        "options": {},
        "adjustments": [],
        "bounds": model["bounds"] / factors,
    }


def _project_2(project: dict[str, Any]) -> dict[str, Any]:
    for survey in project["surveys"]:
        data = survey["data"]
        points = data["points"]
        factors = data["source"].pop("factors", [1.0] * points.shape[1])
        bounds = np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else points
        names = _names(data["coord_names"], points.shape[1])
        data["coordinates"] = coordinates = _coordinates_2(names, factors, bounds)
        if data["coord_names"]:
            data["coord_names"] = [axis["name"] for axis in coordinates["axes"]]
        for trial in survey["trials"]:
            trial["fit"] = trial["fit"] and _model_2(trial["fit"], coordinates)
    return project


def _model_3(model: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    if "columns" in model:
        return {"columns": [_model_3(column, values) for column in model["columns"]]}
    coordinates = model["coordinates"]
    core = {name: model.pop(name) for name in ("method", "parameters")}
    surface = _surface_3(model, core | {"frame": coordinates["frame"]})
    if model["options"].get("isolate_suspects") and (sites := model["facts"].get("suspects")):
        surface["layers"][0] |= {"layer": "suspects", "sites": sites}  # theirs are the first bumps
    if core["method"] == "kriging":  # or its refits would choose a transform that it does not have
        model["options"]["transform"] = "none"
    if isinstance(model["options"].get("smoothing"), np.ndarray):
        model["facts"]["parameters"] = {"smoothing": model["options"].pop("smoothing")}
    return model | {
        "surface": surface,
        "coordinates": coordinates | {"frame": None},
        "values": values,
    }


def _surface_3(saved: dict[str, Any], core: dict[str, Any]) -> dict[str, Any]:
    """In version 2 the cosine of a direction had the method, parameters and frame of its sine."""
    surface: dict[str, Any] = {"expansion": saved.pop("expansion"), "calibration": None}
    surface |= core | {"layers": []}
    for layer in saved.pop("adjustments"):
        kind = layer.pop("kind")
        if kind == "calibration":
            surface["calibration"] = layer
            continue
        if kind == "period":
            layer["cosine"] = _surface_3(layer, core)
        surface["layers"].append({"layer": kind, **layer})
    return surface


def _project_3(project: dict[str, Any]) -> dict[str, Any]:
    for survey in project["surveys"]:
        data = survey["data"]
        arrays = {name: data.pop(name, None) for name in ("points", "values", "rows", "errors")}
        data["sites"] = {name: array for name, array in arrays.items() if array is not None}
        is_log = bool(data["source"].get("options", {}).get("log"))
        data["kind"] = _UNNAMED | {"name": data.pop("value_name"), "logarithms": is_log}
        data["doubts"] = [_doubt_3(doubt) for doubt in data.get("doubts", [])]
        if origin := data.setdefault("origin", None):
            origin["table"]["doubts"] = [_doubt_3(doubt) for doubt in origin["table"]["doubts"]]
        for trial in survey["trials"]:
            trial["fit"] = trial["fit"] and _model_3(trial["fit"], data["kind"])
    return project


def _doubt_3(sentences: str) -> dict[str, Any] | str:
    """Version 2 saved a doubt as text, whose last sentence began with the flag that settles it."""
    if not (found := re.fullmatch(r"(.*?\.) --(\w+),? (.*)\.", sentences, re.DOTALL)):
        return sentences
    text, flag, effect = found.groups()
    remedy = {"options": {flag: None}, "effect": effect, "for_fit": flag == "period"}
    return {"kind": flag, "text": text, "remedies": [remedy]}

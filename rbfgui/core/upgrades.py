"""Turns what an older release saved into the current format. See docs/format.md."""

from typing import Any

import numpy as np

_SCALED = " × "
"""Version 1 wrote the factor of `scale_longitude` into the name of the axis, after this."""


def upgraded(kind: str, content: dict[str, Any], version: int) -> dict[str, Any]:
    if version < 2:
        content = _model_2(content, None) if kind == "model" else _project_2(content)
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

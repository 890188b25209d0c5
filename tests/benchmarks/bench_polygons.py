"""Blanking by many parcels takes about linear time."""

import json
import tempfile
from pathlib import Path

import numpy as np
from harness import Row, best_time

from rbfgui.data.coordinates import Coordinates
from rbfgui.data.polygons import Outline, read_polygons


def write_parcels(path, count, width):
    """Squares on a lattice of step 1, so that with a `width` of 1 they share their edges."""
    square, across = width * np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]]), int(count**0.5)
    rings = [square + divmod(k, across) for k in range(count)]
    if path.suffix == ".csv":
        np.savetxt(path, np.concatenate(rings), delimiter=",", header="x,y", comments="")
        return
    shapes = [{"type": "Polygon", "coordinates": [ring.tolist()]} for ring in rings]
    features = [{"type": "Feature", "properties": {}, "geometry": shape} for shape in shapes]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def seconds_for(path):
    def work():
        Outline.of.cache_clear()
        return Outline.of(read_polygons(path, Coordinates.plain(2)))

    return best_time(work)[0]


def bench_parcels():
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".geojson", ".csv"):
            for name, width in (("apart", 0.8), ("adjoining", 1.0)):
                path, times = Path(folder) / f"parcels{suffix}", []
                for count in (300, 3000):
                    write_parcels(path, count, width)
                    times.append(seconds_for(path))
                title = f"time of 3,000 over 300 parcels, {name}, from {suffix}"
                yield Row(title, times[1] / times[0], at_most=15)

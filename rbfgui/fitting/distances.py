"""Whether the solver measures between longitudes and latitudes in metres or in degrees."""

from dataclasses import replace

from rbfgui.core.errors import InputError
from rbfgui.core.parameters import Parameter, Settings
from rbfgui.data.coordinates import Coordinates
from rbfgui.data.dataset import Dataset

DISTANCES = Parameter(
    "distances",
    "choice",
    None,
    "For longitude and latitude: whether distances are measured in metres on the ground, or in "
    "plain degrees. They are in metres unless you fix ε, smoothing or scale and have chosen no "
    "coordinate system.",
    choices=("true", "degrees"),
    choice_labels=("in metres", "in degrees"),
    advanced=True,
    applies=lambda settings, dim: dim > 1,
)

_WITH_UNITS = ("epsilon", "smoothing", "scale")


def solver_coordinates(data: Dataset, given: Settings) -> Coordinates:
    """The data's coordinates, projected if a fit with these parameters takes true distances."""
    coordinates, wanted = data.coordinates, DISTANCES.check(given.get("distances"))
    if wanted is None:
        named = data.source.get("options", {}).get("crs")  # one that a file states does not count
        open_units = all(given.get(name) is None for name in _WITH_UNITS)
        usual = coordinates.degrees and not coordinates.is_scaled and (named or open_units)
        wanted = "true" if usual else "degrees"
    if wanted == "degrees":
        return coordinates
    if not coordinates.degrees:
        if data.dim < 2 or abs(data.bounds[:, 1]).max() > 90:
            raise InputError(
                "True distances need longitude and latitude, in degrees, as the first two "
                "coordinates. Choose them in that order, or leave distances out."
            )
        coordinates = Coordinates.of_file(data.coord_names, data.positions, (0, 1))
    return replace(coordinates, projected=True)

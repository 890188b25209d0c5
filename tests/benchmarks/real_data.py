"""The four real data sets, split into sites to fit and sites to predict, and SciPy's best RMSE."""

from typing import NamedTuple

import numpy as np

FILES = {
    "glacier": "vol87.dat",
    "gravity": "south-africa-gravity.ast",
    "albatite": "albatite_SD_points.csv",
    "SIC97": "sic_full.dat",
}
SCIPY_BEST = {"glacier": 0.982, "gravity": 13.37, "albatite": 0.0468, "SIC97": 55.68}
"""SciPy 1.17's best of linear, thin plate and cubic; the benchmark measures them afresh."""


class Split(NamedTuple):
    points: np.ndarray
    values: np.ndarray
    held_points: np.ndarray
    held_values: np.ndarray

    def rmse(self, model):
        return float(np.sqrt(np.mean((model(self.held_points) - self.held_values) ** 2)))


def split(name, path):
    """SIC97 has its own split. Of the others' distinct sites, every tenth is held out."""
    if name == "SIC97":
        table = np.loadtxt(path, delimiter=",", skiprows=6)
        given = np.loadtxt(path.with_name("sic_obs.dat"), delimiter=",")
        table, held = table[:, 1:], ~np.isin(table[:, 0], given[:, 0])
    else:
        options = {
            "glacier": {"skiprows": 1},
            "gravity": {"usecols": (1, 0, 3)},
            "albatite": {"skiprows": 1, "delimiter": ","},
        }
        table = np.loadtxt(path, **options[name])
        table = table[np.sort(np.unique(table[:, :-1], axis=0, return_index=True)[1])]
        held = np.arange(len(table)) % 10 == 5
    return Split(table[~held, :-1], table[~held, -1], table[held, :-1], table[held, -1])

"""Copy as Python, for a fit of each label or column."""

import numpy as np
import pytest

import rbfgui
from rbfgui.export.script import series_script


@pytest.mark.parametrize(
    ("options", "column", "levels"),
    [
        ({"value": "lead", "where": {"layer": "top"}}, "layer", {"top": 1, "it's deep": 2}),
        ({"value": "lead", "where": {"layer": "top"}}, None, {"lead": 1, "zinc": 5}),
    ],
)
def test_the_script_fits_every_member(tmp_path, options, column, levels):
    sites = np.random.default_rng(0).random((8, 2))
    rests = ("top,1,5", "it's deep,2,6")
    rows = [f"{x},{y},{rest}" for rest in rests for x, y in sites]
    rows += ["0.5,0.5,top,99,99", "0.4,0.4,it's deep,99,99"]
    (tmp_path / "soil.csv").write_text("\n".join(["x,y,layer,lead,zinc", *rows]))
    data = rbfgui.read(tmp_path / "soil.csv", coords=["x", "y"], exclude=[18, 19], **options)
    names = {}
    exec(series_script(data, column, [*levels, "absent"], "dense", {"kernel": "cubic"}), names)
    assert {x: model([0.5, 0.5])[0] for x, model in names["models"].items()} == pytest.approx(
        levels
    )

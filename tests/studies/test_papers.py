from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from rbfgui.cli import main
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT
from rbfgui.studies.papers import (
    citation,
    figures_of,
    free_mesh,
    hierarchical,
    partition,
    reproduce,
    shells,
    sparse_grid,
)
from rbfgui.studies.papers.comparison import Comparison, Skipped, tally


def compared(paper):
    return [row for row in reproduce(paper) if isinstance(row, Comparison)]


def curves(chart):
    return {series.name: np.asarray(series.y) for series in chart.series}


def test_verdicts_are_counted_apart():
    rows = [Comparison.of_cost("", "", 10, ours, 2) for ours in (4, 5, 20, 21, float("nan"))]
    rows += [Comparison.of_property("", "", None, 1, met, "") for met in (True, False)]
    assert [line.rsplit(": ")[1] for line in tally(rows)] == ["2", "1", "1", "3"]


def test_the_sparse_grid_tables_match_and_fitted_conditions_are_no_match():
    assert Counter(row.verdict for row in compared("sparse-grid")) == {"matched": 78, "holds": 14}
    assert "Georgoulis" in citation("sparse-grid")


def test_the_stable_half_of_table_3_is_met_and_only_round_off_misses_the_plain_half(monkeypatch):
    smaller = {solver: dict(list(rows.items())[:2]) for solver, rows in partition._TABLE_3.items()}
    monkeypatch.setattr(partition, "_TABLE_3", smaller)
    monkeypatch.setattr(partition, "find_glacier", lambda: None)
    *rows, skipped = reproduce("partition", full=True)
    assert len(rows) == 17 and "glacier" in skipped.reason
    for row in rows:
        may_miss = "plain" in row.table and ("gaussian" in row.case or "multiquadric" in row.case)
        assert row.verdict != "MISSED" or (may_miss and "12th digit" in row.rule)


def test_the_papers_own_diagonal_takes_the_printed_iterations(monkeypatch):
    monkeypatch.setattr(hierarchical, "_SMALL", 1000)
    rows = {(row.table, row.case): row.verdict for row in compared("hierarchical")}
    assert "MISSED" not in rows.values() and len(rows) == 15
    assert rows["Table 2b, cube, r", "iterations, the paper's diagonal, N = 1,000"] == "matched"


def test_a_higher_order_makes_a_better_octree():
    *rows, skipped = reproduce("free-mesh")
    assert [row.verdict for row in rows] == ["holds"] * 6 and isinstance(skipped, Skipped)


def test_figure_1_shows_the_stable_basis_calm_for_every_flat_kernel(monkeypatch):
    monkeypatch.setattr(partition, "_EPSILONS", np.array([1e-3, 1.0, 30.0]))
    charts = figures_of("partition")[0].panels(False, SILENT)
    assert len({chart.title for chart in charts}) == 6
    for plain, stable in (curves(chart).values() for chart in charts):
        assert plain[0] > 3 * stable[0]
        assert plain[-1] == pytest.approx(stable[-1], rel=1e-3)


def test_figure_2_holds_out_90_sites_of_the_glacier(monkeypatch, real_file):
    real_file("vol87.dat")
    monkeypatch.setattr(partition, "_EPSILONS", np.array([0.76]))
    sites, errors = figures_of("partition")[1].panels(False, SILENT)
    assert len(curves(sites)["held out"]) == 90
    assert curves(errors)["wendland_c6"][0] == pytest.approx(3.96e-4, rel=1)


def test_figure_5_follows_table_2_and_only_multilevel_converges_in_figure_11():
    figures = {figure.name: figure for figure in figures_of("sparse-grid")}
    assert list(figures) == [f"Figure {number}" for number in range(5, 12)]
    franke = replace(figures["Figure 5"].panels, small_level=5)(False, SILENT)[0]
    printed = [row[2] for row in sparse_grid.TABLES[1].rows[:5]]
    np.testing.assert_allclose(curves(franke)["MLSKI"], printed, rtol=0.03)
    errors = curves(replace(figures["Figure 11"].panels, small_level=4)(False, SILENT)[0])
    assert errors["MLSKI"][-1] < errors["SKI"][-1] / 4


def test_shells_have_their_levels_colours():
    x = shells.shell_grid()
    for sign, channel in ((1, 2), (-1, 0)):  # only the blue level is met, then only the red
        values = sign * (np.linalg.norm(x - 0.5, axis=1) - 1.3)
        pixels = shells.draw_shells(values, np.array([-1.0, 1.0]))
        middle = pixels[len(pixels) // 2, len(pixels) // 2 + 20]
        assert middle[:3].argmax() == channel and middle[3] > 100 and pixels[0, 0, 3] == 0


def test_the_command_draws_what_it_can_and_says_what_it_skipped(tmp_path, monkeypatch, capsys):
    real = free_mesh._transform
    monkeypatch.setattr(
        free_mesh, "_transform", lambda order, power, *rest: real(2, power - 2, *rest)
    )
    lacking = replace(free_mesh.FIGURES[0], missing=lambda: "no data")
    monkeypatch.setattr(free_mesh, "FIGURES", (lacking, free_mesh.FIGURES[1]))
    assert main(["reproduce", "free-mesh", "-o", str(tmp_path / "new")]) == 0
    (picture,) = (tmp_path / "new").iterdir()
    assert picture.name == "free-mesh-figure-3-1.png" and imread(picture).std() > 0.05
    printed = capsys.readouterr().out
    assert "Skipped in free-mesh: Figure 2.1 (no data)." in printed
    assert "add --full" in printed
    assert main(["reproduce", "free-mesh", "-o", str(picture)]) == 2
    assert "Cannot make the folder" in capsys.readouterr().err


def test_an_unknown_paper_is_named_at_once():
    with pytest.raises(InputError, match="Did you mean 'sparse-grid'"):
        reproduce("sparse_grid")

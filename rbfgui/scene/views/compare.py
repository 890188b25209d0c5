"""Two fits, of one data set or of two: side by side, or their difference."""

from dataclasses import replace

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.measuring.bases import comparison_notes
from rbfgui.measuring.differences import base_values, is_cut_and_fill
from rbfgui.measuring.units import with_unit
from rbfgui.sampling.grid import Grid
from rbfgui.sampling.lines import grid_for_both
from rbfgui.scene.map import Dots, Map, Shading
from rbfgui.scene.map.shared_scale import shared_scale
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.errors import signed_scale
from rbfgui.scene.views.maps import kept_nodes, map_picture, plain_map, styled_map
from rbfgui.scene.views.surface import surface_view
from rbfgui.scene.views.volume import planes_of
from rbfgui.studies.report import held_out_scores, in_words, is_quick_to_score


def side_by_side(subject: Subject, rival: Subject) -> list[Picture]:
    """The two share one colour bar, unless their values are in different units."""
    units = {subject.implied_unit, rival.implied_unit} - {""}
    is_alike = len(units) < 2 and subject.data.logarithms == rival.data.logarithms
    if rival.data is not subject.data and is_alike:
        both = [(each.data, each.fit) for each in (subject, rival)]
        subject = replace(subject, display=shared_scale(subject.display, both))
    first = surface_view(subject, _scored_title(subject, is_alike))
    if not is_alike:
        own = {"colour_low": None, "colour_high": None, "value_label": "", "levels": ()}
        rival = replace(rival, display=rival.display.changed(own | {"contour_interval": None}))
    elif first.scale is not None and first.scale.kind == "value":
        shared = {
            "colour_low": first.scale.low,
            "colour_high": first.scale.high,
            "colour_scale": "log" if first.scale.geometric else "linear",
        }
        rival = replace(rival, display=rival.display.changed(shared))
    second = surface_view(rival, _scored_title(rival, is_alike))
    if rival.data is not subject.data:  # the selection counts the sites of the first alone
        second = replace(second, layers=[replace(layer, sites=None) for layer in second.layers])
    if first.scale is None or second.scale is None or not is_alike:
        return [first, second]
    below, above = first.scale.below or second.scale.below, first.scale.above or second.scale.above
    return [
        replace(picture, scale=replace(scale, below=below, above=above))
        for picture, scale in ((first, first.scale), (second, second.scale))
    ]


def _scored_title(subject: Subject, is_alike: bool) -> str:
    """The title, and under it the held-out error if that is quick to find.

    Two errors that are not in one unit each name their own.
    """
    fit = subject.fit
    if fit is None or not (subject.fine and is_quick_to_score(fit)):
        return subject.title
    try:
        scores = held_out_scores(fit, subject.progress.quiet())
    except InputError:  # the report says why
        return subject.title
    heading = with_unit("Held out", "" if is_alike else subject.implied_unit)
    return f"{subject.title}\n{heading}: {'; '.join(score.brief for score in scores)}"


def difference_map(subject: Subject, rival: Subject, grid: Grid) -> Map:
    fit, base = subject.fit, rival.fit
    assert fit is not None and base is not None
    if base.coordinates.crs == fit.coordinates.crs:
        grid = grid_for_both(fit, base, grid, subject.progress)
    own, name = plain_map(subject, grid), "difference"
    fit, base = subject.display.with_unit(fit), rival.display.with_unit(base)
    if rival.data is subject.data:
        other = plain_map(rival, grid)
        shades = fit.kind.difference(own.heights, other.heights)
        shades[other.gaps] = np.nan
    else:
        theirs = base_values(fit, base, grid.nodes(), subject.blanking.rules, subject.progress)
        shades = fit.kind.difference(own.heights, theirs)
        if np.isnan(shades[kept_nodes(own)]).all():
            raise InputError(
                f"{subject.data.name} and {rival.data.name} have no ground in common. "
                "Check their coordinates, or compare with another fit."
            )
        name = "cut (−) and fill (+)" if is_cut_and_fill(fit, base) else name
    scale = signed_scale(with_unit(name, subject.unit), shades[kept_nodes(own)], subject.display)
    shading = Shading(shades, scale, " ".join(comparison_notes(fit, base)), subject.title)
    return styled_map(subject, grid, shading, Dots(np.empty(0, dtype=np.int64)))


def difference_view(subject: Subject, rival: Subject) -> Picture:
    first, second = subject.fit, rival.fit
    assert first is not None and second is not None

    def difference(x: Floats, progress: Progress) -> Floats:
        return first.kind.difference(first.evaluate(x, progress), second.evaluate(x, progress))

    def caption(shades: Floats) -> str:
        words = f"{subject.title} minus {rival.title}"
        if not len(shades):
            return words
        rms, largest = float(np.sqrt(np.mean(shades**2))), float(np.abs(shades).max())
        return f"{words}: RMS {in_words(rms)}, largest {in_words(largest)}."

    if subject.data.dim == 2:
        found = difference_map(subject, rival, subject.grid)
        assert found.shades is not None
        return map_picture(subject, found, caption(found.shades[kept_nodes(found)]))
    planes = planes_of(subject, None, difference, required=True)
    title = with_unit("difference", subject.unit)
    scale = signed_scale(title, planes.shades, subject.display).covering(planes.shades)
    words = f"{caption(planes.shades)}\n{planes.caption}"
    return Picture(subject.axes, planes.layers, scale, words, section=planes.section)

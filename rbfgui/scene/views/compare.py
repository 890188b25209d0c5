"""The difference between two fits."""

import numpy as np

from rbfgui.core.arrays import Floats
from rbfgui.core.progress import Progress
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map import Dots, Map, Shading
from rbfgui.scene.picture import Picture
from rbfgui.scene.subject import Subject
from rbfgui.scene.views.errors import signed_scale, with_unit
from rbfgui.scene.views.maps import kept_nodes, map_picture, plain_map, styled_map
from rbfgui.scene.views.volume import planes_of
from rbfgui.studies.report import in_words


def difference_map(subject: Subject, rival: Subject, grid: Grid) -> Map:
    assert subject.fit is not None
    own = plain_map(subject, grid)
    other = plain_map(rival, grid)
    shades = subject.fit.kind.difference(own.heights, other.heights)
    shades[other.gaps] = np.nan
    scale = signed_scale(with_unit("difference", subject), shades[kept_nodes(own)], subject.display)
    return styled_map(subject, grid, Shading(shades, scale), Dots(np.empty(0, dtype=np.int64)))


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
    title = with_unit("difference", subject)
    scale = signed_scale(title, planes.shades, subject.display).covering(planes.shades)
    words = f"{caption(planes.shades)}\n{planes.caption}"
    return Picture(subject.axes, planes.layers, scale, words, section=planes.section)

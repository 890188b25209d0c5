"""What is printed of a fit: a map, a curve, a profile or a section. A profile is a table too."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from rbfgui.core.arrays import bounds_of
from rbfgui.core.errors import InputError
from rbfgui.core.progress import Progress
from rbfgui.core.remarks import NOTE, WROTE, Rows
from rbfgui.export.job import ExportJob
from rbfgui.export.products import NothingToWriteError, all_blank, extrapolation, stages
from rbfgui.measuring import Profile, profile_chart, profile_of, write_profile
from rbfgui.sampling.grid import Grid
from rbfgui.scene.map import Map, map_of
from rbfgui.scene.subject import Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SECTION_NODES = 400**2


def write_printed(job: ExportJob, progress: Progress) -> Rows:
    from rbfgui.export.page import write_figure

    making, writing = stages(progress)
    figure, notes = page_for(job, making)
    write_figure(figure, job.path, writing)
    return [*notes, (WROTE, str(job.path))]


def write_along_line(job: ExportJob, progress: Progress) -> Rows:
    """A profile, as a table or as a page."""
    if job.suffix != ".csv":
        return write_printed(job, progress)
    making, writing = stages(progress)
    profile = _profile(job, making)
    shown = np.where(np.isnan(profile.values)[:, None], np.nan, profile.positions)
    extras = job.extras_at(shown, writing)
    return write_profile(profile, job.path, extras, job.meanings) + job.notes


def page_for(job: ExportJob, progress: Progress) -> tuple[Figure, Rows]:
    """The page, and notes on it."""
    from rbfgui.export.page import chart_page, page_of

    display, paper = job.display, job.request.paper
    if job.request.what == "profile":
        return chart_page(profile_chart(_profile(job, progress)), display, paper), []
    if job.fit.dim == 1:
        from rbfgui.scene.views import curve_view  # the views load VTK

        return chart_page(curve_view(_subject(job, progress), None), display, paper), []
    is_section = job.request.what == "section"
    drawn = _section(job, progress) if is_section else map_on(job, job.grid, progress)
    if drawn.excess is not None and drawn.excess.min() > 0:
        raise all_blank(job.blanking)
    if job.colour_span:
        drawn = _on_span(drawn, *job.colour_span)
    notes = [] if drawn.excess is None else extrapolation(job, drawn.excess <= 0)
    return page_of(drawn, paper, progress.quiet()), notes + [(NOTE, drawn.remark)] * is_section


def map_on(job: ExportJob, grid: Grid, progress: Progress) -> Map:
    subject, base = _subject(job, progress), job.request.minus
    if subject.display.view == "surface" and base is None:
        return map_of(job.data, job.fit, subject.display, grid, progress)
    from rbfgui.scene.views import map_for

    if base is None:
        return map_for(subject, None, grid)
    display = replace(subject.display, view="compare", difference=True)
    subject = replace(subject, display=display, title=job.data.name)
    return map_for(subject, replace(subject, data=base.data, fit=base, title="the base"), grid)


def _subject(job: ExportJob, progress: Progress) -> Subject:
    display = job.display.with_blanking(job.blanking.rules)
    if job.fit.dim == 2 and job.request.levels and not display.levels:
        display = display.changed({"levels": job.request.levels})
    return Subject(job.data, job.fit, display, title="fit", progress=progress)


def _section(job: ExportJob, progress: Progress) -> Map:
    """Without a chosen plane it is the level one through the middle."""
    from rbfgui.scene.views.sections import section_map

    subject, request = _subject(job, progress), job.request
    low, high = subject.bounds
    hidden = [(x - low[k]) / (high[k] - low[k]) for k, x in job.region.fixed(request).items()]
    changes = {"view": "surface", "hidden": hidden}
    if request.levels:
        changes["isovalues"] = request.levels
    if subject.display.section_view == "none":
        changes["section_view"] = subject.display.up[-1]
    subject = replace(subject, display=subject.display.changed(changes))
    assert subject.plane is not None
    _require_within_data(subject)
    bounds = subject.plane.bounds
    if request.bounds is not None:
        corners = np.array(list(itertools.product(*job.region.extent(request).T)))
        bounds = bounds_of(subject.plane.flattened(corners)[0])
    return section_map(subject, Grid.with_nodes(bounds, _SECTION_NODES))


def _require_within_data(subject: Subject) -> None:
    """The window moves a plane back into the data's box, but a flag must mean what it says."""
    for axis in subject.slice_axes(required=False):
        asked, own = subject.slice_asked(axis), subject.data.coordinates.axes[axis]
        if asked is not None and asked != subject.slice_position(axis):
            low, high = (subject.coordinate_text(axis, x) for x in subject.bounds[:, axis])
            raise NothingToWriteError(
                f"The section misses the data, whose {own.name} runs from {low} to {high}. "
                "Choose a coordinate between."
            )


def _on_span(drawn: Map, low: float, high: float) -> Map:
    scale = replace(drawn.scale, low=low, high=high, below=False, above=False)
    shades = drawn.dots.shades if drawn.shades is None else drawn.shades
    if drawn.shades is not None and drawn.excess is not None:
        shades = drawn.shades[drawn.excess <= 0]
    return replace(drawn, scale=scale if shades is None else scale.covering(shades))


def _profile(job: ExportJob, progress: Progress) -> Profile:
    if job.request.ends is None:
        raise InputError("Give the two ends of the profile.")
    ends = job.whole(job.request.ends)
    return profile_of(job.data, job.fit, ends, job.blanking, progress=progress)

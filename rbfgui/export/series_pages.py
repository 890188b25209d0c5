"""The maps or curves of several fits, each under its label and all on one colour scale."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from rbfgui.core import limits
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import NOTE, WARNING, WROTE, Rows
from rbfgui.export import printing, products
from rbfgui.export.job import ExportJob
from rbfgui.sampling.grid import Grid
from rbfgui.scene.display import IN_VALUES_UNIT
from rbfgui.scene.map.shared_scale import shared_scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BYTES_PER_PAGE = 10_000_000
"""matplotlib keeps the image of every page until the document is closed."""
_ROUGH_NODES = 10_000
"""Enough to find the range of a map of errors or slopes."""


def with_titles_and_scale(jobs: Mapping[str, ExportJob]) -> tuple[dict[str, ExportJob], Rows]:
    """Members share a scale if their values have one unit."""
    by_unit: dict[str, dict[str, ExportJob]] = {}
    for label, job in jobs.items():
        by_unit.setdefault(job.fit.kind.unit, {})[label] = job
    styled, first = {}, next(iter(jobs.values()))
    has_colours = first.request.what != "profile" and first.fit.dim > 1
    for alike in by_unit.values():
        first = next(iter(alike.values()))
        display, span = first.display, None
        if has_colours:
            is_plain = display.view == "surface" and first.request.minus is None
            if is_plain and display.quantity in IN_VALUES_UNIT:
                display = shared_scale(display, [(job.data, job.fit) for job in alike.values()])
            else:
                span = _shared_span(list(alike.values()))
        for label, job in alike.items():
            titled = replace(display, title=f"{display.title}: {label}" if display.title else label)
            request = replace(job.request, display=titled)
            styled[label] = replace(job, request=request, colour_span=span)
    note = "The values have different units, and each unit has a colour scale of its own."
    notes = [(NOTE, note)] if has_colours and len(by_unit) > 1 else []
    return {label: styled[label] for label in jobs}, notes


def _shared_span(jobs: list[ExportJob]) -> tuple[float, float] | None:
    rough = Grid.with_nodes(jobs[0].grid.bounds, _ROUGH_NODES)
    scales = [printing.map_on(job, rough, SILENT).scale for job in jobs]
    if len({(scale.kind, scale.log, scale.geometric) for scale in scales}) > 1:
        return None
    return min(scale.low for scale in scales), max(scale.high for scale in scales)


def write_pages_of(jobs: Mapping[str, ExportJob], progress: Progress) -> Rows:
    """One PDF document. A member with nothing to show is named, and has no page."""
    from rbfgui.export.page import write_pages

    limits.require_memory(
        _BYTES_PER_PAGE * len(jobs), f"A document of {len(jobs):,} pages", "Write .png files."
    )
    first, rows = next(iter(jobs.values())), Rows()

    def pages() -> Iterator[Figure]:
        refusals = []
        for done, (label, job) in enumerate(jobs.items()):
            part = progress.part(done / len(jobs), (done + 1) / len(jobs), f"Drawing {label}")
            try:  # a copy of the fit takes its sampled grids with it when it goes
                figure, notes = printing.page_for(replace(job, fit=replace(job.fit)), part)
            except products.NothingToWriteError as error:
                refusals.append(error)
                rows.append((WARNING, f"{label} has no page. {error}"))
            else:
                rows.extend(notes)
                yield figure
        if len(refusals) == len(jobs):
            raise refusals[0]

    write_pages(pages(), first.path, progress.quiet())
    return [*dict.fromkeys(rows), (WROTE, str(first.path))]

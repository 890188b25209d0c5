"""Writing several fits on one grid: as bands, steps, arrays, columns or pages, or a file each."""

import contextlib
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rbfgui.core import limits
from rbfgui.core.errors import InputError
from rbfgui.core.files import PathLike, all_or_none, check_output
from rbfgui.core.progress import SILENT, Progress
from rbfgui.core.remarks import NOTE, WARNING, WROTE, Rows
from rbfgui.data.dataset import Dataset
from rbfgui.data.reading.labels import moment_labels
from rbfgui.data.reading.series import Series, members_of_points
from rbfgui.data.table import listed, printable
from rbfgui.export import check_request, placing, products, rasters, write_job
from rbfgui.export.formats import BYTES_PER_VALUE
from rbfgui.export.job import ExportJob, sites_of
from rbfgui.export.points import columns_at, points_at, with_extent, write_at_points
from rbfgui.export.products import NothingToWriteError
from rbfgui.export.region import Region
from rbfgui.export.request import Request
from rbfgui.export.series_pages import with_titles_and_scale, write_pages_of
from rbfgui.export.shapes import Arrays
from rbfgui.fitting.series import FitSeries
from rbfgui.measuring.meanings import LONGEST_NAME, Meaning

Jobs = Mapping[str, ExportJob]
"""The export of each member, by its label."""

_LONGEST_LABEL = 60
"""In the name of a file."""


def export_series(
    series: FitSeries, path: PathLike, request: Request, progress: Progress = SILENT
) -> Rows:
    """Write what `request` asks for, of every fit. If that fails, no file is touched."""
    sites = {label: sites_of(fit, fit.data) for label, fit in series.fits.items()}
    whole = pooled([with_extent(sites[x], fit) for x, fit in series.fits.items()])
    region = Region.of(None, whole, request.blanking)
    check_request(whole, None, path, request)
    jobs = {}
    for label, fit in series.fits.items():
        with naming_member(label):
            check_request(sites[label], fit, path, replace(request, like=None))
        jobs[label] = ExportJob.of(fit, sites[label], path, request, region)
    first, rows = next(iter(jobs.values())), Rows()
    if request.what in ("map", "profile", "section"):
        jobs, rows = with_titles_and_scale(jobs)
    with all_or_none():
        if request.what == "points":
            return _write_points(jobs, series.column, whole, progress)
        has_room = first.format.holds_series and not any(map(products.is_mesh, jobs.values()))
        if request.what == "grid" and has_room:
            return _write_grids(jobs, progress)
        if first.suffix == ".pdf":
            return rows + write_pages_of(jobs, progress)
        return rows + _write_files(jobs, progress)


def pooled(members: Sequence[Dataset]) -> Dataset:
    """The sites of all the members, with their repeats. It says where they are, and no more."""
    first = members[0]
    own = first.coordinates
    points = np.concatenate([own.unwrapped(data.positions) for data in members]) * own.factors
    values = np.concatenate([data.values for data in members])
    return replace(first, points=points, values=values, rows=None, errors=None, extras={})


@contextlib.contextmanager
def naming_member(label: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def merged(rows: Mapping[str, Rows]) -> Rows:
    """The members' rows, each once. One that not all of them have begins with its labels."""
    labels: dict[tuple[str, str], list[str]] = {}
    for label, own in rows.items():
        for row in dict.fromkeys(own):
            labels.setdefault(row, []).append(label)
    return [
        (title, text if title == WROTE or len(own) == len(rows) else f"{listed(own, 6)}: {text}")
        for (title, text), own in labels.items()
    ]


def _in_turn(jobs: Jobs, progress: Progress) -> Iterator[tuple[str, ExportJob, Progress]]:
    for done, (label, job) in enumerate(jobs.items()):
        yield label, job, progress.part(done / len(jobs), (done + 1) / len(jobs))


def _side_by_side(jobs: Jobs, results: Mapping[str, Arrays]) -> tuple[ExportJob, Arrays]:
    """All the arrays under their labels, the values first; and a job that knows their meanings."""
    first, arrays, meanings = next(iter(jobs.values())), {}, {}
    for kind in first.meanings:
        for label, job in jobs.items():
            name = printable(label, LONGEST_NAME) + ("" if kind == "value" else f" {kind}")
            while name in arrays:
                name += "_"
            arrays[name], own = results[label][kind], job.meanings[kind]
            meanings[name] = own if label in own.name else _labelled(own, label)
    return replace(first, own_meanings=meanings), arrays


def _labelled(meaning: Meaning, label: str) -> Meaning:
    return meaning._replace(name=f"{meaning.name}, {printable(label, LONGEST_NAME)}")


def _write_grids(jobs: Jobs, progress: Progress) -> Rows:
    first, results, rows = next(iter(jobs.values())), {}, {}
    limits.require_memory(
        BYTES_PER_VALUE * first.grid.size * len(jobs) * len(first.meanings),
        f"Writing {len(jobs):,} grids of {first.grid.size:,} nodes",
        "Use a coarser grid, or fewer fits.",
    )
    for label, job, part in _in_turn(jobs, progress.part(0, 0.7, "Evaluating")):
        results[label] = products.grid_arrays(job, part)
        kept = ~np.isnan(results[label]["value"])
        blank = [(WARNING, f"The grid is blank. {products.all_blank(job.blanking)}")]
        rows[label] = products.extrapolation(job, kept) + job.notes if kept.any() else blank
    if all(np.isnan(each["value"]).all() for each in results.values()):
        raise products.all_blank(first.blanking)
    writing = progress.part(0.7, 1, "Writing")
    if first.suffix == ".nc" and (days := _days_of(jobs)):
        return merged(rows) + _write_steps(jobs, results, days, writing)
    return merged(rows) + products.write_nodes(*_side_by_side(jobs, results), writing)


def _days_of(jobs: Jobs) -> dict[str, float]:
    """The days since 1970 by label, in rising order; nothing unless the members are time steps."""
    if not all(map(moment_labels, jobs)) or len({job.fit.kind.unit for job in jobs.values()}) > 1:
        return {}
    seconds = {x: np.datetime64(moment_labels(x)[0], "s").astype(np.int64) for x in jobs}
    days = {x: int(seconds[x]) / 86400 for x in sorted(jobs, key=lambda x: seconds[x])}
    return days if len(set(days.values())) == len(days) else {}


def _write_steps(
    jobs: Jobs, results: Mapping[str, Arrays], days: Mapping[str, float], progress: Progress
) -> Rows:
    (label, job), rows = next(iter(jobs.items())), Rows()
    grid, axes, steps = job.grid, list(job.coordinates.axes[:3]), [results[x] for x in days]
    if placing.is_north_first(job.coordinates):
        steps = [placing.transposed(grid, step)[1] for step in steps]
        grid, axes = placing.transposed(grid, {})[0], axes[::-1]
    arrays = {name: np.concatenate([step[name] for step in steps]) for name in job.meanings}
    # Where each date is a column, the first date is the name of the first fit's values.
    meanings = {k: x._replace(name=x.name.replace(label, "value")) for k, x in job.meanings.items()}
    with job.file(rows) as (scratch, crs):
        rasters.write_netcdf(grid, arrays, scratch, axes, crs, meanings, progress, [*days.values()])
    return rows


def _write_points(jobs: Jobs, column: str | None, whole: Dataset, progress: Progress) -> Rows:
    """Each row gets the fit that it names; or if the file names none, every fit."""
    first = next(iter(jobs.values()))
    points = points_at(first.request, whole, None, progress.part(0, 0.2))
    assert first.request.at is not None
    are_dates = all(map(moment_labels, jobs))
    labelled = Series(dict.fromkeys(jobs, whole), column, are_dates, [], [])
    members = members_of_points(first.request.at, labelled, progress.quiet())
    needed = [*dict.fromkeys(name for job in jobs.values() for name in job.fit.needed_columns)]
    known, rows = columns_at(first, needed, progress.quiet()), Rows()
    turns = _in_turn(jobs, progress.part(0.2, 0.7, "Evaluating"))
    for job in jobs.values():
        job.fit.require_columns(known)
    if members is None:
        results = {label: job.arrays_at(points, part, known) for label, job, part in turns}
        writer, arrays = _side_by_side(jobs, results)
    else:
        arrays = {name: np.full(len(points), np.nan) for name in first.meanings}
        counts = np.bincount(members + 1, minlength=len(jobs) + 1)
        groups = np.split(np.argsort(members, kind="stable"), counts.cumsum())[1:]
        for (_, job, part), own in zip(turns, groups, strict=False):
            extras = {name: array[own] for name, array in known.items()}
            for name, array in job.arrays_at(points[own], part, extras).items() if len(own) else ():
                arrays[name][own] = array
        writer = replace(first, own_meanings=_common_meanings(jobs))
        if counts[0]:
            text = f"{counts[0]:,} of {len(points):,} points name no {column or 'column'}"
            rows.append((WARNING, f"{text} that has a fit, and are left blank."))
    return rows + write_at_points(writer, points, arrays, progress.part(0.7, 1, "Writing"))


def _common_meanings(jobs: Jobs) -> dict[str, Meaning]:
    """For arrays in which each row is of another member."""
    first, meanings = next(iter(jobs.values())), {}
    for name, meaning in first.meanings.items():
        own = {job.meanings[name] for job in jobs.values()}
        texts = "; ".join(f"{label}: {job.meanings[name].text}" for label, job in jobs.items())
        is_essential = any(each.is_essential for each in own)
        meanings[name] = meaning if len(own) == 1 else Meaning(texts, "", is_essential)
    return meanings


def _write_files(jobs: Jobs, progress: Progress) -> Rows:
    """For a format that holds one fit. A member with nothing to write is named, and has no file."""
    first, rows, refusals = next(iter(jobs.values())), {}, []
    paths = _paths_for(Path(first.path), list(jobs))
    for path in paths.values():
        check_output(path, first.data.source.get("path"), *first.request.inputs)
    for label, job, part in _in_turn(jobs, progress):
        meanings = {name: _labelled(meaning, label) for name, meaning in job.meanings.items()}
        named = None if label in job.fit.kind.name else meanings
        try:
            rows[label] = write_job(replace(job, path=paths[label], own_meanings=named), part)
        except NothingToWriteError as error:
            refusals.append(InputError(f"{label}: {error}"))
            older = f" {paths[label]} is an older file." * paths[label].exists()
            rows[label] = [(WARNING, f"No file is written. {error}{older}")]
    if len(refusals) == len(jobs):
        raise refusals[0]
    note = f"A {first.suffix} file holds one fit, so each has a file of its own."
    return [(NOTE, note), *sorted(merged(rows), key=lambda row: row[0] == WROTE)]


def _paths_for(path: Path, labels: Sequence[str]) -> dict[str, Path]:
    """With each label after the stem, in letters that every system allows."""
    paths, taken = {}, set()
    for label in labels:
        word = base = re.sub(r"[^\w.+-]+", "_", label)[:_LONGEST_LABEL].strip("_.") or "fit"
        number = 1
        while word.casefold() in taken:
            number += 1
            word = f"{base}_{number}"
        taken.add(word.casefold())
        paths[label] = path.with_name(f"{path.stem}-{word}{path.suffix}")
    return paths

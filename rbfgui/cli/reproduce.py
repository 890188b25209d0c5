"""Compute the papers' tables afresh and print our numbers beside theirs; draw their figures."""

import argparse
from pathlib import Path

from rbfgui.cli.arguments import Parser
from rbfgui.cli.terminal import Meter, metered
from rbfgui.core.errors import InputError
from rbfgui.core.files import check_writable, user_path
from rbfgui.core.progress import Progress
from rbfgui.studies.papers import PAPERS, citation, figures_of, reproduce
from rbfgui.studies.papers.comparison import Comparison, Skipped, tally

_ROW = "  {:<52} {:>11} {:>11}  {:<8} {}"


def declare(parser: Parser) -> None:
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=f"one of: {', '.join(PAPERS)}")
    parser.add_argument(
        "--full", action="store_true", help="also the large rows and sizes, which take many minutes"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="FOLDER",
        help="also draw the figures, as PNG files in this folder",
    )


def run(arguments: argparse.Namespace) -> None:
    papers = [arguments.paper] if arguments.paper else PAPERS
    citations = {paper: citation(paper) for paper in papers}
    folder = None if arguments.output is None else _folder(arguments.output, list(papers))
    compared: list[Comparison] = []
    skipped: list[str] = []
    with metered() as meter:
        for done, paper in enumerate(papers):
            meter.say(f"{paper}: {citations[paper]}")
            part = meter.progress.part(done / len(papers), (done + 1) / len(papers), paper)
            share = 0.3 if folder and figures_of(paper) else 1.0
            rows = _print_tables(paper, arguments.full, meter, part.part(0, share))
            if folder:
                rows += _draw(paper, arguments.full, folder, meter, part.part(share, 1))
            compared += [row for row in rows if isinstance(row, Comparison)]
            skipped += [f"Skipped in {paper}: {row}." for row in rows if isinstance(row, Skipped)]
            meter.say("")
    if skipped and not arguments.full:
        skipped.append("For the full sizes, add --full.")
    print("\n".join([*tally(compared), *skipped]))


def _folder(name: str, papers: list[str]) -> Path:
    """The folder, made if need be. It is tried now, not after minutes of work."""
    folder = user_path(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {name}: {error.strerror}. Name another."
        ) from None
    for paper in papers:
        for figure in figures_of(paper):
            check_writable(folder / f"{figure.file_stem(paper)}.png")
    return folder


def _print_tables(
    paper: str, full: bool, meter: Meter, progress: Progress
) -> list[Comparison | Skipped]:
    rows, table = [], None
    for row in reproduce(paper, full, progress):
        rows.append(row)
        if isinstance(row, Comparison):
            if row.table != table:
                table = row.table
                meter.say(f"\n{table}\n" + _ROW.format("", "printed", "ours", "", "").rstrip())
            meter.say(_ROW.format(*row.cells))
    return rows


def _draw(paper: str, full: bool, folder: Path, meter: Meter, progress: Progress) -> list[Skipped]:
    figures, skipped = figures_of(paper), []
    meter.say("" if figures else "\nNone of this paper's figures is drawn.")
    for done, figure in enumerate(figures):
        if reason := figure.missing():
            skipped.append(Skipped(figure.name, reason))
            continue
        part = progress.part(done / len(figures), (done + 1) / len(figures), figure.name)
        path = folder / f"{figure.file_stem(paper)}.png"
        figure.save(figure.panels(full, part), path)
        meter.say(f"Wrote {path}")
    return skipped

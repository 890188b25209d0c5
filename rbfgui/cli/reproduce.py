"""Compute the papers' tables afresh, and print our figures beside the printed ones."""

import argparse

from rbfgui.cli.arguments import Parser
from rbfgui.cli.terminal import metered
from rbfgui.studies.papers import PAPERS, citation, reproduce

_ROW = "  {:<50} {:>11} {:>11}  {:<7}{}"


def declare(parser: Parser) -> None:
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=f"one of: {', '.join(PAPERS)}")
    parser.add_argument(
        "--full", action="store_true", help="also the large rows, which take minutes"
    )


def run(arguments: argparse.Namespace) -> None:
    papers = [arguments.paper] if arguments.paper else PAPERS
    verdicts = []
    with metered() as meter:
        for done, paper in enumerate(papers):
            meter.say(f"{paper}: {citation(paper)}")
            part = meter.progress.part(done / len(papers), (done + 1) / len(papers), paper)
            table = None
            for figure in reproduce(paper, arguments.full, part):
                if figure.table != table:
                    table = figure.table
                    meter.say(f"\n{table}\n" + _ROW.format("", "printed", "ours", "", "").rstrip())
                numbers = f"{figure.printed:.5g}", f"{figure.ours:.5g}"
                verdict = "met" if figure.met else "MISSED"
                meter.say(_ROW.format(figure.case, *numbers, verdict, figure.rule))
                verdicts.append(figure.met)
            meter.say("")
    print(f"{sum(verdicts)} of {len(verdicts)} figures met.")

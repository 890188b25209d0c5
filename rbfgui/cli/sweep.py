"""Fit at many values of the shape parameter ε, and write the error and the condition number.

The error is the true one for a sample whose truth is known, and cross-validated otherwise.
"""

import argparse
from pathlib import Path

from rbfgui.charts.saving import CHART_FORMATS, save_charts
from rbfgui.cli.arguments import Parser, given_for
from rbfgui.cli.sources import declare_source, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.core.errors import InputError
from rbfgui.core.files import check_output
from rbfgui.core.parameters import Parameter
from rbfgui.fitting import parameters_of
from rbfgui.studies.sweep import SPAN, sweep
from rbfgui.studies.sweep.animation import ANIMATION_FORMATS, check_animation, save_animation
from rbfgui.studies.sweep.charts import sweep_charts
from rbfgui.studies.sweep.curve import MOST_EXACT_SITES, SHAPED_KERNELS, SOLVERS

_SUFFIXES = [*CHART_FORMATS, *ANIMATION_FORMATS]


def _fixed_parameters() -> list[Parameter]:
    return [x for x in parameters_of("partition") if x.name not in ("kernel", "solver", "epsilon")]


def declare(parser: Parser) -> None:
    parser.usage = "rbfgui sweep FILE|SAMPLE -o OUT [options]"
    group = parser.add_parameters("sweep", any=SPAN)
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        required=True,
        help=f"A plot, table or animation to write ({', '.join(_SUFFIXES)}); may be repeated.",
    )
    group.add_argument(
        "--kernel",
        metavar="NAME,…",
        default="gaussian",
        help=f"Any of: {', '.join(SHAPED_KERNELS)}.",
    )
    group.add_argument(
        "--solver",
        metavar="NAME,…",
        default="lu,wsvd",
        help=f"Any of: {', '.join(SOLVERS)}. exact has no round-off, and takes up to "
        f"{MOST_EXACT_SITES} sites.",
    )
    parser.add_parameters("every fit", any=_fixed_parameters())
    declare_source(parser)


def _is_animation(path: str) -> bool:
    return Path(path).suffix.lower() in ANIMATION_FORMATS


def run(arguments: argparse.Namespace) -> None:
    kernels, solvers = (
        text.replace(",", " ").split() for text in (arguments.kernel, arguments.solver)
    )
    for path in arguments.output:
        if Path(path).suffix.lower() not in _SUFFIXES:
            raise InputError(
                f"Cannot write a plot to {path}. End the name in one of {', '.join(_SUFFIXES)}."
            )
        if _is_animation(path):
            check_animation(len(kernels) * len(solvers))
        check_output(path, arguments.source)
    span, settings = given_for(arguments, SPAN), given_for(arguments, _fixed_parameters())
    swept = 0.4 if any(map(_is_animation, arguments.output)) else 1.0
    with metered() as meter:
        progress = meter.progress
        data = load_source(arguments, progress.part(0, 0.05))
        curves = sweep(
            data, kernels, solvers, **span, settings=settings, progress=progress.part(0.05, swept)
        )
        for path in arguments.output:
            if _is_animation(path):
                save_animation(data, curves, path, progress.part(swept, 1))
            else:
                save_charts(sweep_charts(data, curves), path)
    rows = [[x.name, f"{x.best:.3g}", f"{x.points[x.best][0]:.3g}"] for x in curves]
    print(aligned([["Kernel, solver", "Best ε", "RMSE"], *rows]))
    for curve in (each for each in curves if each.bits):
        least, most = min(curve.bits.values()), max(curve.bits.values())
        print(f"{curve.name}: solved and checked in {least:,} to {most:,} bits.")
    print(f"Wrote {', '.join(arguments.output)}")

"""Fit at many values of the shape parameter ε, and write the error and the condition number.

The error is the true one for a sample whose truth is known, and cross-validated otherwise.
"""

import argparse

from rbfgui.charts.saving import check_chart_path, save_charts
from rbfgui.cli.arguments import Parser, given_for
from rbfgui.cli.sources import check_output, declare_source, load_source
from rbfgui.cli.terminal import aligned, metered
from rbfgui.core.parameters import Parameter
from rbfgui.fitting import parameters_of
from rbfgui.studies.sweep import SHAPED_KERNELS, SOLVERS, sweep, sweep_charts

_RANGE = (
    Parameter(
        "low", "float", None, "The least ε; by default from the extent.", low=1e-30, high=1e30
    ),
    Parameter("high", "float", None, "The greatest ε.", low=1e-30, high=1e30),
    Parameter("steps", "int", None, "How many values of ε; 50 by default.", low=2),
)


def _fixed_parameters() -> list[Parameter]:
    return [x for x in parameters_of("partition") if x.name not in ("kernel", "solver", "epsilon")]


def declare(parser: Parser) -> None:
    parser.usage = "rbfgui sweep FILE|SAMPLE -o OUT [options]"
    group = parser.add_parameters("sweep", any=_RANGE)
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        action="append",
        required=True,
        help="A .csv, .png or .svg file to write; may be repeated.",
    )
    group.add_argument(
        "--kernel",
        metavar="NAME,…",
        default="gaussian",
        help=f"Any of: {', '.join(SHAPED_KERNELS)}.",
    )
    group.add_argument(
        "--solver", metavar="NAME,…", default="lu,wsvd", help=f"Any of: {', '.join(SOLVERS)}."
    )
    parser.add_parameters("every fit", any=_fixed_parameters())
    declare_source(parser)


def run(arguments: argparse.Namespace) -> None:
    for path in arguments.output:
        check_chart_path(path)
        check_output(path, arguments.source)
    kernels, solvers = (
        text.replace(",", " ").split() for text in (arguments.kernel, arguments.solver)
    )
    span, settings = given_for(arguments, _RANGE), given_for(arguments, _fixed_parameters())
    with metered() as meter:
        data = load_source(arguments, meter.progress.part(0, 0.05))
        curves = sweep(
            data, kernels, solvers, **span, settings=settings, progress=meter.progress.part(0.05, 1)
        )
        for path in arguments.output:
            save_charts(sweep_charts(data, curves), path)
    rows = [[x.name, f"{x.best:.3g}", f"{x.points[x.best][0]:.3g}"] for x in curves]
    print(aligned([["Kernel, solver", "Best ε", "RMSE"], *rows]))
    print(f"Wrote {', '.join(arguments.output)}")

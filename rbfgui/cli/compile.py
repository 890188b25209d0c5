"""Compile all the numerical code now, so that no fit has to wait for it later.

The launcher and the window do this in the background. It fills the cache of the user who runs it,
or the folder RBFGUI_CACHE, and takes a minute or two the first time.
"""

import argparse

from rbfgui.cli.arguments import Parser
from rbfgui.cli.rehearsal import DEFAULT_FIT, STEPS, rehearse
from rbfgui.cli.terminal import metered
from rbfgui.core.errors import InputError
from rbfgui.core.progress import SILENT
from rbfgui.numerics import claims, code_cache, precompiling
from rbfgui.numerics.jit import COMPILER_IS_OFF


def declare(parser: Parser) -> None:
    parser.add_argument(
        "--background",
        action="store_true",
        help="Run at low priority, and not at all if another process is doing this.",
    )


def run(arguments: argparse.Namespace) -> None:
    if COMPILER_IS_OFF:
        raise InputError("NUMBA_DISABLE_JIT turns the compiler off. Unset it.")
    receipt = precompiling.receipt()
    if arguments.background:
        precompiling.lower_priority()
        if receipt.exists() or not claims.take(receipt):
            return
        rehearse(DEFAULT_FIT, SILENT)  # someone may be waiting for this part
        precompiling.lower_priority()
    with metered() as meter:
        rehearse(list(STEPS), meter.progress)
    code_cache.write(receipt, b"")
    if not receipt.exists():
        raise InputError(f"Cannot write to {receipt.parent}. Set RBFGUI_CACHE to another folder.")
    print(f"Compiled into {receipt.parent}.")

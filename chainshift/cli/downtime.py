"""`chainshift downtime`."""

from pathlib import Path
from typing import Annotated

import typer

from chainshift.cli.options import OutOption, OverwriteOption, SetOption, SlowdownOption, with_slowdown
from chainshift.model.errors import ChainshiftError

FUNCTION = "The function to move: a built-in, one of the scenario's, or FILE.py. Default: the chain's first."


def downtime(
    scenario: Annotated[
        Path, typer.Argument(metavar="[SCENARIO]", help="Default: a NAT on four switches.", show_default=False)
    ] = Path("downtime"),
    function: Annotated[str | None, typer.Option(metavar="NAME", help=FUNCTION)] = None,
    flows: Annotated[str, typer.Option(metavar="N,N", help="The sizes of the state.")] = "100,1000,10000,100000",
    modes: Annotated[str, typer.Option(metavar="MODE,MODE", help="How to move.")] = "live,stop-and-copy,stateless",
    moves: Annotated[int, typer.Option(metavar="N", help="Moves of each mode at each size.")] = 5,
    chain: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: the first chain that has the function.")
    ] = None,
    to: Annotated[str | None, typer.Option(metavar="NODE", help="Where to move it. Default: the nearest.")] = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    settings: SetOption = None,
    slowdown: SlowdownOption = None,
) -> None:
    """Measure downtime and stall against the size of the state, for each migration mode, and draw them. Needs root.

    Example: chainshift downtime --function firewall --flows 100,10000
    """
    from chainshift.cli.text.progress import TerminalProgress
    from chainshift.emulation.requirements import require
    from chainshift.experiments.downtime.design import design_of
    from chainshift.experiments.loop.interrupts import interrupt_on_termination
    from chainshift.model.spelling import printable
    from chainshift.report.downtime_outcome import outcome_of
    from chainshift.report.text import print_outcome
    from chainshift.results import new_folder
    from chainshift.results.downtime import FIGURE, MOVES
    from chainshift.results.run.result import REPORT
    from chainshift.sweeps.downtime import measure_downtime

    design = design_of(scenario, with_slowdown(settings, slowdown), function, chain, to, flows, modes, moves)
    require()
    interrupt_on_termination()
    folder = out or new_folder(f"downtime-{design.function}")
    with TerminalProgress() as progress:
        record = measure_downtime(design, folder, overwrite, progress)
    print_outcome(outcome_of(record))
    for warning in record.warnings:
        print(printable(f"Warning: {warning}"))
    if not record.trusted:
        print("These figures cannot be trusted.")
    if not any(move.outcome == "done" for move in record.moves):
        raise ChainshiftError(f"no move was done, so there is no figure. {folder / MOVES} has the reasons.")
    print(printable(f"The figure is {folder / FIGURE}. {REPORT} and {MOVES} are beside it."))

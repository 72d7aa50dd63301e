"""`chainshift demo`, `run` and `simulate`."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from chainshift.cli.options import (
    OutOption,
    OverwriteOption,
    ScenarioArgument,
    SetOption,
    SlowdownOption,
    with_slowdown,
)

INTERRUPTED = 130
PlannerOption = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Any that `plan` takes; `none` never migrates. Default: the scenario's."),
]


def demo(
    planner: PlannerOption = None,
    slowdown: SlowdownOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    settings: SetOption = None,
) -> None:
    """Run a bundled scenario: load rises, the planner migrates, and the result is measured. Needs root.

    Example: chainshift demo --planner none
    """
    from chainshift.scenario.loading import bundled

    run(bundled("demo"), planner, slowdown, out, overwrite, settings)


def run(
    scenario: ScenarioArgument,
    planner: PlannerOption = None,
    slowdown: SlowdownOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    settings: SetOption = None,
) -> None:
    """Emulate every interval of a scenario, and measure each packet's delay. Needs root.

    Example: chainshift run scenario.yaml --planner miqcp --slowdown 4 --out results/first
    """
    _conduct(False, scenario, planner, slowdown, out, overwrite, settings)


def simulate(
    scenario: ScenarioArgument,
    planner: PlannerOption = None,
    out: OutOption = None,
    overwrite: OverwriteOption = False,
    settings: SetOption = None,
) -> None:
    """The same experiment and outputs as `run`, from a packet-by-packet model. Needs neither root nor Docker.

    Example: chainshift simulate demo --set run.migration=stop-and-copy
    """
    _conduct(True, scenario, planner, None, out, overwrite, settings)


def _conduct(
    simulated: bool,
    path: Path,
    planner: str | None,
    slowdown: float | None,
    out: Path | None,
    overwrite: bool,
    settings: list[str] | None,
) -> None:
    from chainshift.cli.text.progress import TerminalProgress
    from chainshift.experiments.loop.interrupts import interrupt_on_termination
    from chainshift.results import new_folder
    from chainshift.scenario.loading import load

    scenario = load(path, with_slowdown(settings, slowdown))
    if planner is not None:
        scenario = replace(scenario, planner=replace(scenario.planner, name=planner))
    if simulated:
        from chainshift.api import simulate as experiment
    else:
        from chainshift.api import run as experiment
    interrupt_on_termination()
    folder = out or new_folder(path.stem + "-simulated" * simulated)
    progress = TerminalProgress()
    try:
        with progress:
            for note in scenario.topology.notes:
                progress.event(note)
            experiment(scenario, folder, overwrite=overwrite, progress=progress)
    except KeyboardInterrupt:
        if not progress.has_result:
            progress.event("Interrupted before anything was measured.")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        if out is None:
            for unused in (folder, folder.parent):
                with suppress(OSError):
                    unused.rmdir()

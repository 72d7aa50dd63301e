"""An experiment on a model of the testbed."""

import os

from chainshift.experiments.loop.experiment import Experiment
from chainshift.experiments.loop.progress import Progress
from chainshift.experiments.results import Result
from chainshift.experiments.results.recorder import Recorder
from chainshift.experiments.simulation.network import SimulatedNetwork
from chainshift.model.scenario import Scenario


def simulate(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Result:
    """Simulate every interval, packet by packet, with the plans and the draws that `run` has. Needs no root.

    Writes the result folder `out`, or nothing if that is None. An error or Ctrl-C is raised after the result so far
    has been saved.
    """
    with Experiment(scenario, out, overwrite, report, progress) as experiment:
        recorder = Recorder(scenario, experiment.folder, simulated=True)
        return experiment.conduct(SimulatedNetwork(recorder, experiment.progress), recorder)

"""A testbed for live migration of service function chains. docs/python.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chainshift.experiments.results import Result, read_result
    from chainshift.experiments.run import run
    from chainshift.experiments.simulate import simulate
    from chainshift.model.errors import ChainshiftError, InputError, TestbedError
    from chainshift.model.evaluate import evaluate
    from chainshift.model.migration import Migration
    from chainshift.model.plan import Plan
    from chainshift.model.plan_building import build_plan
    from chainshift.model.scenario import Scenario
    from chainshift.planner.registry import plan
    from chainshift.testbed import Testbed
    from chainshift.topologies.loading import load

__all__ = [
    "ChainshiftError",
    "InputError",
    "Migration",
    "Plan",
    "Result",
    "Scenario",
    "Testbed",
    "TestbedError",
    "build_plan",
    "evaluate",
    "load",
    "plan",
    "read_result",
    "run",
    "simulate",
]

_MODULES = {
    "ChainshiftError": "model.errors",
    "InputError": "model.errors",
    "Migration": "model.migration",
    "Plan": "model.plan",
    "Result": "experiments.results",
    "Scenario": "model.scenario",
    "Testbed": "testbed",
    "TestbedError": "model.errors",
    "build_plan": "model.plan_building",
    "evaluate": "model.evaluate",
    "load": "topologies.loading",
    "plan": "planner.registry",
    "read_result": "experiments.results",
    "run": "experiments.run",
    "simulate": "experiments.simulate",
}


def __getattr__(name: str) -> Any:
    """Each name is imported on first use, so that planning never waits for Mininet or Docker."""
    if name not in _MODULES:
        raise AttributeError(f"module 'chainshift' has no attribute {name!r}")
    return getattr(import_module(f"chainshift.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})

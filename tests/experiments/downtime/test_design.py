import re
from pathlib import Path

import pytest

from chainshift import InputError
from chainshift.experiments.downtime.design import design_of

QUOTA = str(Path(__file__).parents[3] / "examples" / "function.py")


def design(source="downtime", settings=(), function=None, chain=None, to=None, flows="100", modes="live", moves=1):
    return design_of(Path(source), settings, function, chain, to, flows, modes, moves)


def test_the_function_is_found_in_its_chain_and_departures_from_the_scenario_are_told():
    made = design("demo", function="monitor", flows="1000, 10", modes="stateless,live")
    assert (list(made.scenario.chains), made.hop, made.flows, made.modes) == (
        ["voice"],
        1,
        (10, 1000),
        ("live", "stateless"),
    )
    assert made.target in made.scenario.topology.graph["n4"] and made.scenario.run.service == "native"
    assert "other chains" in made.notes[0] and "run.service=exponential" in made.notes[1]
    assert design("demo", ["run.service=constant"]).scenario.run.service == "constant"


def test_a_slowdown_is_told_since_it_stretches_the_downtime():
    assert not any("Slowdown" in note for note in design().notes)
    assert any("is 4 times the scenario's" in note for note in design(settings=["run.slowdown=4"]).notes)


def test_a_function_that_no_chain_has_takes_the_first_place():
    made = design(function=f"{QUOTA}:Quota")
    assert made.function == "quota" and made.scenario.function("quota").code.endswith("function.py:Quota")
    assert design(settings=["functions.mine.image=my-image"], function="mine").scenario.function("mine").image


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flows": "10,000"}, "A comma separates"),
        ({"flows": "2000000"}, "from 1 to 1000000"),
        ({"modes": "stop-and-cpy"}, 'Did you mean "stop-and-copy"'),
        ({"moves": 0}, "--moves 0"),
        ({"function": "natt"}, '--function natt: no function "natt". Did you mean "nat"'),
        ({"function": "absent.py"}, "--function absent.py: "),
        ({"chain": "mian"}, 'Did you mean "main"'),
        ({"to": "n1"}, "starts there"),
        ({"to": "n0"}, "n0"),
        ({"settings": ["chains.main.flows=5"]}, "use --flows"),
        ({"settings": ["topology.nodes.n3.capacity=0 pps"]}, "nowhere to go"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        design(**options)

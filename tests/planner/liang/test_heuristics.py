"""Each step against a case worked out from the paper's equations."""

from dataclasses import replace

import pytest

from chainshift.model.chain import FunctionType
from chainshift.model.network import Node
from chainshift.planner.liang import heuristics
from chainshift.planner.liang.start import starting_deployment
from chainshift.planner.registry import plan
from tests.planner.paper_cases import case, chain, network, placements

# s - a - t is short, and b hangs 5 ms off a. Chain x detours to b for one function; y and z stay on a.
TOPOLOGY = network({"s": 0, "a": 1200, "b": 600, "t": 0}, {"sa": 1, "at": 1, "ab": 5})
CHAINS = {"x": chain("st", "ba", 100), "y": chain("st", "a", 100), "z": chain("st", "a", 200)}
DETOUR = case(TOPOLOGY, CHAINS)


def test_a_share_becomes_a_rate_by_the_curve_of_the_function():
    functions = {"firewall": FunctionType(cost=2, overhead=100), "nat": FunctionType(max_rate=450)}
    scenario = case(network({"a": 1000}, ""), {"x": chain("aa", "aa", 100)}, functions)
    assert plan(scenario, "phs").chains["x"].service_rates == ((500 - 100) / 2, 450)  # (1)


def test_profit_is_what_the_source_the_target_and_the_links_gain():
    at_source = 1 / (600 - 100)  # (14)
    at_target = (2 / (400 - 100) + 1 / (400 - 200)) - (3 / (300 - 100) + 1 / (300 - 200))  # (15)
    profits = starting_deployment(DETOUR).profits(("x", 0), ["a", "b"])
    assert profits == {"a": pytest.approx(at_source + at_target + 0.010)}  # (16)


def test_chains_are_scored_by_link_latency_and_by_their_part_of_their_servers():
    scores = heuristics.chain_scores(starting_deployment(DETOUR))  # (18)
    assert scores == pytest.approx({"x": 1 + (600 + 400) / 1800, "y": 400 / 1200, "z": 400 / 1200})
    assert heuristics.above_average(scores) == ["x"]


def test_functions_are_scored_by_crowding_latency_and_need():
    scores = heuristics.function_scores(starting_deployment(DETOUR), "x")  # (20), with 11 ms and 6 ms around them
    assert scores == pytest.approx({("x", 0): 1 * (1 + 100 / 600), ("x", 1): 3 * (0 + 100 / 400)})


def test_equal_values_normalise_to_zero_and_none_is_above_their_average():
    assert heuristics.normalised({"p": 0.1 + 0.2, "q": 0.3}) == {"p": 0, "q": 0}
    assert heuristics.above_average({"p": 0.1 + 0.2, "q": 0.3}) == []


def roomy(**papers):
    """With a at 6000 pps, bringing x's first function home has a profit of 10.70 ms, and gains 2.62 ms of latency."""
    topology = network({"s": 0, "a": 6000, "b": 600, "t": 0}, {"sa": 1, "at": 1, "ab": 5})
    return case(topology, CHAINS, **papers)


@pytest.mark.parametrize(
    ("papers", "x"),
    [
        ({}, "aa"),
        ({"min_profit": 0.0106}, "aa"),
        ({"min_profit": 0.0108}, "ba"),
        ({"min_gain": 0.0026}, "aa"),
        ({"min_gain": 0.0027}, "ba"),
    ],
)
def test_phs_moves_only_above_both_thresholds(papers, x):
    assert placements(plan(roomy(**papers), "phs")) == {"x": x, "y": "a", "z": "a"}


def test_phs_leaves_a_move_that_does_not_pay():
    assert not plan(DETOUR, "phs").moves


def test_phs_does_not_break_another_chains_bound_or_a_hosting_rule():
    scenario = roomy()
    tight = scenario.chains | {"y": replace(CHAINS["y"], max_delay=0.002 + 1 / 1800)}
    assert not plan(replace(scenario, chains=tight), "phs").moves  # (12c)
    nodes = {"s": 0, "a": Node(6000, hosts=("firewall", "nat")), "b": 600, "t": 0}
    chains = CHAINS | {"x": chain("st", "ba", 100, functions=("ids", "nat"))}
    assert not plan(case(network(nodes, {"sa": 1, "at": 1, "ab": 5}), chains), "phs").moves  # (12g)


@pytest.mark.parametrize(("rate", "moved"), [(200, {}), (201, {"y": "b"})])
def test_aub_moves_the_neediest_function_off_a_server_over_half_full(rate, moved):
    scenario = case(network({"a": 1000, "b": 1000}, "ab"), {"x": chain("ab", "a", rate), "y": chain("ab", "a", 300)})
    assert heuristics.utilisation(starting_deployment(scenario), "a") == (rate + 300) / 1000  # (21)
    assert {move.chain: move.target for move in plan(scenario, "aub").moves} == moved


def test_aub_undoes_moves_that_add_latency():
    chains = {"x": chain("aa", "a", 250), "y": chain("aa", "a", 300)}
    assert plan(case(network({"a": 1000, "b": 1000}, {"ab": 1}), chains), "aub").moves
    assert not plan(case(network({"a": 1000, "b": 1000}, {"ab": 20}), chains), "aub").moves

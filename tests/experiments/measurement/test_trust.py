import numpy as np
import pytest

from chainshift.experiments.loop.progress import Progress
from chainshift.experiments.measurement import meter
from chainshift.experiments.measurement import trust as trust_module
from chainshift.experiments.measurement.overhead import Overhead
from chainshift.experiments.measurement.processor_demand import easy_slowdown
from chainshift.experiments.measurement.trust import Trust
from chainshift.experiments.simulation.chain import ChainModel
from chainshift.results import PacketRows
from chainshift.results.run.recorder import Recorder
from tests.experiments.cases import chain, kinds_of, scenario


def rows_with(delays_ms, interval=0):
    seq = np.arange(len(delays_ms))
    sent_ns = (seq + 1000 * interval) * 10**7
    received_ns = np.where(np.array(delays_ms) < 0, -1, sent_ns + np.array(delays_ms) * 10**6).astype(np.int64)
    return PacketRows(seq, seq, sent_ns, received_ns, seq * 0 + interval, seq * 0)


def judged(act, floor="1 ms", **options):
    recorder = Recorder(scenario(floor={"a": floor}, slowdown=3, **options), None, simulated=False)
    recorder.add_packets("a", rows_with([20] * 100))
    trust = Trust(recorder, Progress())
    act(trust)
    trust.check_floors()
    trust.check_interval(0)
    return recorder.close("complete").summary


@pytest.mark.parametrize(
    ("kind", "act", "harmless", "harmful"),
    [
        ("generator-behind", lambda trust, n: trust.note_lags("a", 0, (np.arange(5000) < n) * 5e6), 100, 500),
        ("generator-behind", lambda trust, ns: trust.note_lags("a", 0, (np.arange(5000) < 50) * ns), 5e6, 5e7),
        ("overhead", lambda trust, ms: trust.check_overhead("a", 0, ms), 1.5, 2.5),
        ("plan-applied-late", lambda trust, ns: trust.check_punctual(0, ns), 1e7, 1e9),
        ("host-drops", lambda trust, cause: trust.check_drops({cause: 1}), "queue-full", "socket-overflow"),
    ],
)
def test_each_sign_spoils_the_trust_and_suggests_a_slowdown(kind, act, harmless, harmful):
    sound, spoilt = (judged(lambda trust, value=value: act(trust, value)) for value in (harmless, harmful))
    assert (sound["trusted"], sound["suggested_slowdown"], sound["warnings"]) == (True, None, [])
    assert (spoilt["trusted"], spoilt["suggested_slowdown"], kinds_of(spoilt)) == (False, 6, {kind})


@pytest.mark.parametrize(
    ("busy", "stolen", "kinds"), [(100, 2, set()), (198, 2, {"host-saturated"}), (100, 30, {"time-stolen"})]
)
def test_a_saturated_host_is_noticed(monkeypatch, busy, stolen, kinds):
    readings = iter([np.zeros(3), np.array([busy, stolen, 200])])
    monkeypatch.setattr(trust_module, "_ticks", lambda: next(readings))
    assert kinds_of(judged(lambda trust: trust.note_processors(0))) == kinds


def test_a_floor_that_eats_the_bound_asks_for_enough_slowdown():
    summary = judged(lambda trust: None, floor="40 ms")
    assert kinds_of(summary) == {"floor-too-high"}
    assert 40 * 3 / summary["suggested_slowdown"] <= 20 / 2


def test_large_delays_are_written_out():
    summary = judged(lambda trust: trust.check_overhead("a", 0, 4071.3), floor="381 ms")
    text = " ".join(warning["message"] for warning in summary["warnings"])
    assert "floor of 380 ms" in text and "added 4,070 ms" in text and "e+" not in text


def test_a_lossy_link_explains_what_goes_missing():
    lossy = {"link_defaults": {"loss": 0.01}}
    assert judged(lambda trust: trust.check_drops({"network": 5}), topology=lossy)["trusted"]
    assert not judged(lambda trust: trust.check_drops({"network": 5}))["trusted"]


def test_the_suggestion_follows_the_busiest_interval():
    assert easy_slowdown(scenario()) == 1
    assert easy_slowdown(scenario({"a": chain(rate=["1 pps", "1e6 pps", "1 pps"])})) >= 100


def test_a_slow_round_never_lets_the_generator_run_dry():
    assert meter.next_round_in(0.001) < meter.next_round_in(14) < meter.AHEAD_SECONDS / 2


def test_overhead_is_the_excess_over_the_model_until_a_loss():
    overhead = Overhead(ChainModel(scenario(service="constant"), "a", ["n1", "n2"]))
    overhead.model.set_rates(0, [1000, 500])
    for interval, delays_ms in enumerate([[3.5, 4.5], [5, -1, 50], [9]]):
        overhead.add(rows_with(delays_ms, interval), np.full(len(delays_ms), 128))
        overhead.compare(np.inf)
    overhead.compare(np.inf, final=True)
    assert [overhead.mean_ms(interval) for interval in range(3)] == [1, 2, None]

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from chainshift.model.errors import InputError
from chainshift.model.units import BIT_RATE, PACKET_RATE, SHARE, SIZE, TIME


@pytest.mark.parametrize(
    ("unit", "value", "spellings"),
    [
        (TIME, 0.02, ["20ms", "20 ms", "20\u00a0MS", "0.02 s", ".02 sec", "20000 us", "2e4 \u00b5s", "2e4 \u03bcs"]),
        (TIME, 0, ["0", "0 ms", "-0 ms"]),
        (PACKET_RATE, 1000, ["1e3 pps", "1 kpps", "1_000 PPS", "1000 packets/s"]),
        (BIT_RATE, 1e9, ["1 Gbps", "1gbit/s", "1000 Mb/s", "125 MB/s"]),
        (SIZE, 2048, ["2 KiB", "2.048 kB", "2048 bytes"]),
        (SHARE, 0.005, ["0.5%", "0.5 %", "0.005"]),
    ],
)
def test_spellings_give_exactly_the_same_value(unit, value, spellings):
    assert {repr(unit.parse(text)) for text in spellings} == {repr(float(value))}


@pytest.mark.parametrize(
    ("unit", "text", "message"),
    [
        (TIME, "20", "needs a unit"),
        (TIME, "1,5 ms", "ambiguous"),
        (TIME, "1 500 ms", "ambiguous"),
        (TIME, "nan ms", "not a time"),
        (TIME, "1e999 s", "too large"),
        (SIZE, "1 kb", "no unit of size"),
    ],
)
def test_what_is_unclear_is_refused(unit, text, message):
    with pytest.raises(InputError, match=message):
        unit.parse(text)


@settings(derandomize=True, deadline=None)
@given(st.sampled_from([TIME, PACKET_RATE, BIT_RATE, SIZE]), st.floats(0, 1e18))
def test_a_written_value_reads_back_exactly(unit, value):
    assert unit.parse(unit.write(value)) == value

"""The planned service rate: when each packet may leave."""

from bisect import insort
from math import log

_MASK = 2**64 - 1


def draw(key: int, number: int) -> float:
    """The unit-mean exponential with this number. `model.draws.service_draws` gives the same ones."""
    z = key + (number + 1) * 0x9E3779B97F4A7C15 & _MASK
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & _MASK
    z = (z ^ z >> 27) * 0x94D049BB133111EB & _MASK
    return -log((((z ^ z >> 31) >> 11) + 0.5) / 2**53)


class Server:
    def __init__(self, key: int = 0) -> None:
        self.key = key
        self.served = 0  # at a set rate; it numbers the draws
        self.free_ns = 0  # the last departure
        self._mean_ns = 0.0
        self._exponential = False
        self._changes: list[tuple[int, float, bool]] = []

    def set_rate(self, rate: float | None, exponential: bool, from_ns: int) -> None:
        """For the packets that arrive from then on. With no rate, they leave as soon as they are processed."""
        insort(self._changes, (from_ns, 1e9 / rate if rate else 0.0, exponential), key=lambda change: change[0])

    def serve(self, arrival_ns: int) -> int:
        """The packet's departure."""
        while self._changes and self._changes[0][0] <= arrival_ns:
            _, self._mean_ns, self._exponential = self._changes.pop(0)
        if arrival_ns > self.free_ns:
            self.free_ns = arrival_ns
        if self._mean_ns:
            self.free_ns += round(self._mean_ns * draw(self.key, self.served) if self._exponential else self._mean_ns)
            self.served += 1
        return self.free_ns

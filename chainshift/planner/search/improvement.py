"""Lowering a layout's cost: take a chain out, put it back where it is cheapest, and rehouse whoever it displaced."""

import math
from collections.abc import Container, Iterable
from itertools import islice
from random import Random

from chainshift.planner.search.insertion import Insertion
from chainshift.planner.search.layout import Layout, Seat

MOST_DISPLACED = 5
PLACEMENTS_TRIED = 6


class Improvement:
    def __init__(self, layout: Layout, random: Random) -> None:
        self.layout, self.random = layout, random
        # A chain that is left out costs more than any placement of all of them.
        self.left_out = sum(
            sum(layout.move_prices[name])
            + layout.link_price * (len(demand.shares) + 2)
            + layout.margin_price * demand.margin
            for name, demand in layout.demands.items()
        )
        self.homes: dict[str, list[str]] = {}
        for name, demand in layout.demands.items():
            for node in demand.home or ():
                self.homes.setdefault(node, []).append(name)

    def missing(self) -> list[str]:
        return [name for name in self.layout.demands if name not in self.layout.seats]

    def fill(self) -> None:
        """Seat the missing chains that fit with nobody displaced."""
        for name in self.missing():
            self._insert(name, math.inf, None, {})

    def run(self, names: Iterable[str], patience: int, work: int) -> None:
        """Retry these chains, and any that a gain touches, until each has failed `patience` times or work is out."""
        effort = self.layout.effort
        end = effort.spent + work
        tries = dict.fromkeys(names, patience)
        while tries:
            for name in list(tries):
                if effort.spent >= end or effort.timed_out():
                    return
                tries[name] -= 1
                if not tries[name] or not self.cost(name):
                    del tries[name]
                if self.cost(name):
                    gain, changed = self.retry(name)
                    for other in changed:
                        if gain > self.layout.least_price * 1e-2:
                            tries[other] = patience
                        elif other not in tries and tries.get(name):
                            tries[other] = tries[name]

    def retry(self, seed: str, slack: float = 0.0) -> tuple[float, list[str]]:
        """Keep the outcome unless it is worse. Returns what was gained, and the chains that were placed anew."""
        layout = self.layout
        waiting = list(dict.fromkeys([seed, *self._companions(seed)]))
        self.random.shuffle(waiting)
        before = {name: layout.remove(name) if name in layout.seats else None for name in waiting}
        spent = 0.0
        for done, name in enumerate(waiting, 1):
            gain = sum(seat.cost if seat else self.left_out for seat in before.values()) - spent
            protected = waiting[:done] if len(before) < MOST_DISPLACED else None
            self._insert(name, gain + slack, protected, before)
            waiting += list(before)[len(waiting) :]
            spent += self.cost(name)
            if name not in layout.seats and gain < self.left_out / 2:
                break
        gain = sum(seat.cost if seat else self.left_out for seat in before.values()) - sum(map(self.cost, before))
        if gain + slack >= -1e-12:
            return gain, waiting
        self._restore(before)
        return 0.0, []

    def cost(self, name: str) -> float:
        seat = self.layout.seats.get(name)
        return seat.cost if seat else self.left_out

    def _companions(self, seed: str) -> list[str]:
        """Now and then, chains whose going may make room in a way that no single eviction does."""
        layout, random = self.layout, self.random
        if random.random() < 0.6:
            return []
        seat, demand = layout.seats.get(seed), layout.demands[seed]
        if layout.problem.capacities or not seat:
            if random.random() < 0.5:
                return random.choices(list(layout.demands), k=2)
        near = self._meeting([*(demand.home or ()), *(seat.placement if seat else ())], seed)
        if not near:
            return []
        first = random.choice(near)
        further = self._meeting(layout.seats[first].placement, first) if first in layout.seats else []
        return [first, random.choice(near + further)] if random.random() < 0.5 else [first]

    def _meeting(self, nodes: Iterable[str], name: str) -> list[str]:
        met = (other for node in nodes for other in (*self.layout.tenants[node], *self.homes.get(node, ())))
        return [other for other in met if other != name]

    def _insert(
        self, name: str, allowance: float, protected: Container[str] | None, displaced: dict[str, Seat | None]
    ) -> None:
        layout = self.layout
        found = Insertion(layout, name, self.random, protected).placements(allowance)
        for placement, victims in islice(found, PLACEMENTS_TRIED):
            seats = {victim: layout.remove(victim) for victim in dict.fromkeys(victims)}
            if layout.admit(name, placement):
                displaced.update(seats)
                return
            for victim, seat in seats.items():
                layout.put(victim, seat)

    def _restore(self, seats: dict[str, Seat | None]) -> None:
        for name in seats:
            if name in self.layout.seats:
                self.layout.remove(name)
        for name, seat in seats.items():
            if seat:
                self.layout.put(name, seat)

"""The kernel's copy of the controller's rules that one switch has accepted."""

import json
import os
import re
import socket
import threading
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from typing import Protocol

from chainshift.emulation.machine.namespaces import network_of
from chainshift.emulation.substrate.fast_path import bpf, programs
from chainshift.emulation.substrate.fast_path.openflow import Counters, Counts, Effect, effect_of
from chainshift.emulation.substrate.fast_path.relay import Pieces, Relay, carry, chunks, openflow_messages
from chainshift.emulation.substrate.switch import Switch, sockets_of
from chainshift.model.deadlines import scaled
from chainshift.model.errors import TestbedError

MOST_RULES = 4096  # of one switch; any more are left to the daemon
_PERIOD = "max-revalidator"
_WRITE = b'"transact"'  # in the database's protocol, RFC 7047


class Rule(Protocol):
    @property
    def cookie(self) -> int: ...
    @property
    def in_port(self) -> int: ...
    @property
    def out_port(self) -> int: ...
    @property
    def deliver_to(self) -> str | None: ...
    @property
    def selector(self) -> tuple[int, int, int] | None: ...


class Mirror:
    """It lasts for one life of the switch's daemon.

    When anybody but the controller changes the switch, all its rules go back to the daemon first. None returns to the
    kernel, where a frame could overtake those that the daemon holds. New ones come here once no foreign rule is left.
    """

    def __init__(self, switch: Switch, slots: bpf.Map, relay: Relay, earlier: "Mirror | None" = None) -> None:
        self._switch = switch
        self._lock = threading.RLock()
        self._keys: dict[int, bytes] = {}  # by cookie, of the rules that the kernel has
        self._counted: dict[int, Counts] = {}  # of those that it has given back
        self._accepted: set[int] = set()
        self._edits = self._editors = 0
        self._is_clean = True  # it has no foreign rule
        self._is_known: bool = not earlier or earlier._is_known  # nor any other change, which may outlive the daemon
        self.has_yielded = not self._is_known
        self._is_dozing: bool | None = None
        with ExitStack() as stack:
            self._rules = bpf.Map(bpf.HASH, programs.KEY.size, programs.ENTRY.size, MOST_RULES)
            stack.callback(self._rules.close)
            self._interfaces = interface_indexes(switch)
            self._filter_sockets(programs.decide(self._rules.descriptor, slots.descriptor))
            database = self._database = switch.database_socket.with_suffix(".own")
            database.unlink(missing_ok=True)
            database.hardlink_to(switch.database_socket)
            stack.callback(relay.leave, relay.stand_at(switch.database_socket, database, self._visit_database))
            stack.callback(relay.leave, relay.stand_at(switch.openflow_socket, switch.controller_socket, self._visit))
            self._let_doze(self._is_known)
            self._stack = stack.pop_all()

    def close(self) -> None:
        with self._lock:
            self._give_back()
            self._stack.close()

    def add(self, rules: Iterable[Rule]) -> None:
        with self._lock:
            for rule in rules:
                is_new = rule.cookie not in self._accepted
                self._accepted.add(rule.cookie)
                if is_new and rule.selector and self._is_clean and self._is_known:
                    key = programs.KEY.pack(self._interfaces[rule.in_port], *rule.selector)
                    address = bytes.fromhex((rule.deliver_to or "").replace(":", ""))
                    try:
                        self._rules.put(
                            key, programs.ENTRY.pack(self._interfaces[rule.out_port], address, address, 0, 0)
                        )
                        self._keys[rule.cookie] = key
                    except OSError:  # the map is full
                        self._let_doze(False)

    def remove(self, rules: Iterable[Rule]) -> None:
        with self._lock:
            for rule in rules:
                self._accepted.discard(rule.cookie)
                self._counted.pop(rule.cookie, None)
                if key := self._keys.pop(rule.cookie, None):
                    self._rules.delete(key)

    def counts(self, cookie: int) -> Counts:
        with self._lock:
            if cookie not in self._keys:
                return self._counted.get(cookie, (0, 0))
            *_, frames, size = programs.ENTRY.unpack(self._rules.get(self._keys[cookie]))
            return frames, size

    def _filter_sockets(self, code: bytes) -> None:
        program, filtered = bpf.load(bpf.SOCKET_FILTER, code), 0
        try:
            for sock in sockets_of(self._switch.daemons[-1].pid):
                if sock.family == socket.AF_PACKET:
                    sock.setsockopt(socket.SOL_SOCKET, bpf.SO_ATTACH_BPF, program)
                    filtered += 1
        finally:
            os.close(program)
        if filtered < len(self._interfaces):
            raise OSError(None, "the sockets of Open vSwitch cannot be reached")

    def _let_doze(self, dozing: bool) -> None:
        """The daemon wakes twice a second to update its counters, which is needless while it gets no frame."""
        if dozing != self._is_dozing:
            self._is_dozing = self._switch.is_dozing = dozing
            change = ["insert", ["map", [[_PERIOD, "3600000"]]]] if dozing else ["delete", ["set", [_PERIOD]]]
            mutate = {"op": "mutate", "mutations": [["other_config", *change], ["next_cfg", "+=", 1]]}
            with suppress(OSError, LookupError, ValueError):
                _, selected = self._transact(mutate, {"op": "select", "columns": ["next_cfg"]})
                if not dozing:
                    # The coming change of rules wakes it. With the old period still in force, it would sleep again.
                    applied = [{"cur_cfg": selected["rows"][0]["next_cfg"]}]
                    self._transact({"op": "wait", "columns": ["cur_cfg"], "until": "==", "rows": applied})

    def _transact(self, *steps: Mapping[str, object]) -> list[dict[str, list[dict[str, int]]]]:
        operations = [{"table": "Open_vSwitch", "where": [], **step} for step in steps]
        with socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(scaled(5))
            sock.connect(str(self._database))
            sock.sendall(json.dumps({"method": "transact", "id": 0, "params": ["Open_vSwitch", *operations]}).encode())
            return json.loads(sock.recv(4096))["result"] or []

    def _yield_to(self, effect: Effect) -> None:
        with self._lock:
            self.has_yielded = True
            self._is_known &= effect is Effect.RULES
            self._give_back()
            self._let_doze(False)

    def _give_back(self) -> None:
        with self._lock:
            self._edits += 1
            self._is_clean = False
            for cookie in list(self._keys):
                self._counted[cookie] = self.counts(cookie)
                self._rules.delete(self._keys.pop(cookie))

    def _visit(self, caller: socket.socket, switch: socket.socket) -> None:
        counters, has_edited = Counters(self.counts), False

        def requests() -> Pieces:
            nonlocal has_edited
            for request in openflow_messages(caller):
                if (effect := effect_of(request)) is not Effect.NONE:
                    with self._lock:
                        self._editors += not has_edited
                        has_edited = True
                        self._yield_to(effect)
                yield counters.ask(request)

        carry(caller, switch, requests(), map(counters.answer, openflow_messages(switch)))
        if has_edited:
            self._look_again()

    def _look_again(self) -> None:
        with self._lock:
            self._editors -= 1
            edits, is_alone = self._edits, not self._editors
        with suppress(TestbedError):
            cookies = [re.search(r"cookie=(\w+)", rule) for rule in self._switch.rules() if "actions=" in rule]
            with self._lock:
                if is_alone and edits == self._edits:
                    self._is_clean = all(found and int(found[1], 16) in self._accepted for found in cookies)

    def _visit_database(self, caller: socket.socket, switch: socket.socket) -> None:
        def requests() -> Pieces:
            recent = b""
            for chunk in chunks(caller):
                if _WRITE in (recent := recent[-len(_WRITE) :] + chunk):
                    self._yield_to(Effect.UNKNOWN)
                yield chunk

        carry(caller, switch, requests(), chunks(switch))


def interface_indexes(switch: Switch) -> Mapping[int, int]:
    """By port."""
    with network_of(switch.pid):
        return {port: socket.if_nametoindex(interface.name) for port, interface in switch.intfs.items()}

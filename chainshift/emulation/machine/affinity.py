"""Keeps a process that sends frames on one core, where the kernel would otherwise reorder them.

Before 6.5, Linux leaves a core's frames to its `ksoftirqd` thread whenever that is awake. A sender that goes on to
another core meanwhile overtakes its own frames.
"""

import itertools
import os
import platform
import re
from contextlib import suppress

_turns = itertools.count()


def keep_on_one_core(pid: int) -> None:
    """The cores take turns."""
    if defers_frames():
        cores = sorted(os.sched_getaffinity(0))
        _allow(pid, {cores[next(_turns) % len(cores)]})


def allow_all_cores(pid: int) -> None:
    if defers_frames():
        _allow(pid, os.sched_getaffinity(0))


def defers_frames() -> bool:
    return [int(number) for number in re.findall(r"\d+", platform.release())[:2]] < [6, 5]


def _allow(pid: int, cores: set[int]) -> None:
    with suppress(OSError):  # it has ended, and its next call will say so
        os.sched_setaffinity(pid, cores)

"""The failures that a user is told about, with no traceback."""


class ChainshiftError(Exception):
    """Something failed, and the message says what and how to mend it."""

    exit_status = 1


class InputError(ChainshiftError, ValueError):
    """A scenario, file or argument is wrong."""

    exit_status = 2


class TestbedError(ChainshiftError):
    """The emulated network, or a part of it, failed."""

    __test__ = False  # not a pytest class, despite its name

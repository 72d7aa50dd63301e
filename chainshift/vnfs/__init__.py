"""The functions, and the runtime inside the containers. Needs only the standard library."""

from chainshift.vnfs.fragments import Fragments
from chainshift.vnfs.function import Function
from chainshift.vnfs.packet import Packet
from chainshift.vnfs.table import Table

__all__ = ["Fragments", "Function", "Packet", "Table"]

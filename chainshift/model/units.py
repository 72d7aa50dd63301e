"""Quantities, held in the model's own units."""

Seconds = float
PacketRate = float
BitRate = float
Bytes = float
Fraction = float

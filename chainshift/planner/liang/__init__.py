"""Liang, Cui and Tso, Low-Latency Service Function Chain Migration in Edge-Core Networks."""

"""Yaghoubpour and Bakhshi, Optimal delay-aware service function chaining in NFV."""

"""The interval loop that `run` and `simulate` share: plan, apply, carry the traffic, record."""

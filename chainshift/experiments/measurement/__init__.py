"""What `run` adds to the interval loop: real traffic on the testbed, the floor, and how far to trust the figures."""

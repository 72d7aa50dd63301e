"""A packet-by-packet model of the testbed. Instants are nanoseconds of scenario time, held as floats."""

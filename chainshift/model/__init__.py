"""Plain data and pure functions. Units are seconds, packets a second, bytes and bits a second."""

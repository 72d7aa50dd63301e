"""The OpenFlow controller: forwarding rules and the migration procedure."""

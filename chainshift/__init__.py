"""A testbed for live migration of service function chains."""

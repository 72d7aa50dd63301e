"""The emulated network: switches, links, hosts, containers and traffic."""

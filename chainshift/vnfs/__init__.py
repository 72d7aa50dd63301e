"""The functions, and the runtime inside the containers. Needs only the standard library."""

"""A real Tryton server on loopback, in an environment of its own. It is GPL, and no dependency of the package."""

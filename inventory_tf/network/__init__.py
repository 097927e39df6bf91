"""The network: items, the bill of materials, and the checks that make them fit to simulate."""

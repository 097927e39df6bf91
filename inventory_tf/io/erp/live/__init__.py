"""Talking to a running ERP system. `connection.py` has what one must offer."""

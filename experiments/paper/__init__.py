"""The tables and figures of Wang & Hong (2023), each beside the published figures in `published/`."""

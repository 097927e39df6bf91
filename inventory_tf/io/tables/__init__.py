"""From cells to items, BOM, demand and levels."""

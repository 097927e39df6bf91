"""A made-up maker of lamps, as the clerk builds it."""

import datetime
from typing import Any

import numpy as np

RATES = {"LAMP": 8, "TORCH": 4}  # a day
# Each has its unit and cost; then its supplier, lead time and purchase unit; or its lead time, batch and BOM lines.
PRODUCTS: dict[str, dict[str, Any]] = {
    "BULB": {"unit": "Unit", "cost": 2, "supplier": "Lux", "days": 6, "buy_in": "Box"},
    "CABLE": {"unit": "Meter", "cost": 0.5, "supplier": "Lux", "days": 4},
    "RESIN": {"unit": "Kilogram", "cost": 6, "supplier": "Chem", "days": 9},
    "SHADE": {"unit": "Unit", "cost": 3, "days": 2, "batch": 10, "lines": [["RESIN", 2500, "Gram"]]},
    "LAMP": {
        "unit": "Unit",
        "cost": 12,
        "days": 2,
        "batch": 1,
        "lines": [["SHADE", 1, "Unit"], ["BULB", 2, "Unit"], ["CABLE", 150, "Centimeter"]],
    },
    "TORCH": {"unit": "Unit", "cost": 5, "days": 1, "batch": 1, "lines": [["BULB", 1, "Unit"]]},
}


def lamps(today: datetime.date, days: int = 280) -> dict[str, Any]:
    """With boxes of 50, grams, a batch BOM, and Poisson demand in the warehouse WH."""
    rng = np.random.default_rng(0)
    dates = [today - datetime.timedelta(k) for k in range(days, 0, -1)]
    sales = [[item, "WH", int(rng.poisson(rate)), day] for day in dates for item, rate in RATES.items()]
    stock = {"LAMP": 40, "TORCH": 15, "SHADE": 40, "BULB": 250, "CABLE": 120, "RESIN": 35}
    return {
        "products": PRODUCTS,
        "sales": [line for line in sales if line[2]],
        "stock": [[item, "WH", quantity] for item, quantity in stock.items()],
    }

"""How long a period is. Times are counted in periods, and a period is a day, a week or a month."""

WEEK = 7  # days
YEAR = 365
DAYS = {"hour": 1 / 24, "day": 1, "workday": WEEK / 5, "week": WEEK, "month": YEAR / 12, "year": YEAR}  # of each
PERIODS_PER_YEAR = {"day": YEAR, "week": 52, "month": 12}


def period_of(periods_per_year: float) -> str:
    """Its name. Any that is no week or month counts as a day.

    >>> period_of(52), period_of(250)
    ('week', 'day')
    """
    names = {count: name for name, count in PERIODS_PER_YEAR.items()}
    return names.get(round(periods_per_year), "day")


def weekly_cycle(periods_per_year: float) -> int:
    """The periods after which a weekday comes again: 7 if they are calendar days, and otherwise 1."""
    return WEEK if periods_per_year == YEAR else 1

"""Every tuning number of `--method auto`. `python -m experiments ablation` shows what each phase and trial is worth."""

from typing import NamedTuple


class Pace(NamedTuple):
    rate: float  # the first step, in units of `Space.unit`
    memory: tuple[float, float]  # Adam's two decay rates
    tail: float = 1  # the power of the cosine; a higher one leaves more time at low rates
    agility: float = 0  # an item's step grows by this share while its gradient keeps its sign, and else shrinks
    plateau: float = 0  # the share of the steps before the rate begins to fall


class Trial(NamedTuple):
    start: str | None  # None is the cheapest one
    pace: Pace
    share: float = 0  # of the descent's steps
    by_period: bool = False  # steps are measured in periods of demand, so a long lead time does not lengthen them


# The phases in their order, each with its steps as a share of the network's budget (see effort.py).
# In the paper's model under --mrp they run twice: for free levels, and then for safety stocks under netting.
PHASES = {
    "choose lots": 0.25,
    "choose what is to order": 0.15,
    "descend": 1.0,
    "adjust lots": 0.5,
    "try what is to order": 0.3,
    "close locations": 1.4,
    "reopen for targets": 0.6,
    "price targets": 0.4,
    "fit the budget": 0.8,
    "round": 0.05,
    "meet targets": 1.6,
}

# Paces. The gradient of a cheap part is its small holding cost, with rare spikes when it stops a costly assembly.
# A short memory forgets a spike soon and so travels far; only a long one weighs the spikes correctly.
BOLD = Pace(0.3, (0.9, 0.95), tail=2)
STEADY = Pace(0.1, (0.8, 0.95), tail=2)
BRISK = Pace(0.1, (0.6, 0.9))  # for the few steps of a large network
HASTY, FEW_STEPS = Pace(0.14, (0.45, 0.82)), 70  # for the fewest; with more, so short a memory drifts
FINE = Pace(0.04, (0.9, 0.995))
FINEST = Pace(0.01, (0.9, 0.99))
POLISH = Pace(0.004, (0.95, 0.95), agility=0.05)  # where demand hardly varies, the others jump across the valley
GAINS = 0.03, 10  # the range within which agility scales a step

EASED_STEPS, EASED_POWER = 132, 0.38  # under lots or targets: a large network's steps, which fall by this power of size

# The loop's rounds.
ROUND, SHORTEST_ROUND = 0.08, 25  # as a share of the cap on steps, and in steps
GAIN = 3e-4  # of the cost: after a round that gains less, the rate is cut
CUT, TINY = 0.4, 0.1  # by this factor; and if it was below this share of the first, the loop has converged

# Trials of the starts. No one pace suits all networks.
LEAD_TIME, TEXTBOOK = "lead-time demand", "textbook levels"
TRIALS = {
    "steady": Trial(None, STEADY, 0.14),  # wide BOMs do best at this pace
    "bold": Trial(LEAD_TIME, BOLD, 0.22),  # small networks gain from steps that leave a basin
    "gentle": Trial(TEXTBOOK, FINE, 0.4, by_period=True),  # long lead times need a descent that stays in its own
}
IN_LOTS = 0.5  # where a larger share of the items orders in lots, the cost is smooth enough for one start
PRICING_SHARE = 0.3  # of the steps: under targets, for the descent that follows the trials
AGREE = 0.001  # of the cost: if the first two end closer, the third is left out
TRIAL_STEPS = 600  # with fewer, trials are too short to say where a start and a pace lead
HOPELESS, SCARCE_STEPS = 5, 1000  # with fewer steps, a start so many times dearer than the best is not tried

# After the trials: a polish, and then L-BFGS-B or the loop.
POLISH_SHARE = 0.25  # of the steps that the trials left
NARROW = 0.015  # a polish that gains this share of the cost has found a narrow valley
SPARE = 0.3  # of the descent's steps: what L-BFGS-B may take beyond a default budget
QUASI_NEWTON_POLISH = 1.5  # the polish after each of its passes, over the first polish
CORRECTIONS, FEWEST_OF_A_PASS = 60, 40  # that it keeps; the steps worth another set of scenarios

# Locations that save nothing. Sizes are in units of `Space.unit`.
LOCATIONS_COST = 8e-4  # without trials, the price of all locations together, as a share of the cost
NEGLIGIBLE = 0.05  # a level below this is on its way out
SMALL = 0.2  # a level below this is tried at 0
NOTHING = 3e-4  # of the cost: what closing those may lose
PRUNING_TRIALS = 4

# --max-locations. The steps go to closing, then to trials of other sets, and the rest to a refit.
CLOSING = Pace(0.15, (0.8, 0.95), plateau=0.65), Pace(0.25, (0.8, 0.95), plateau=0.3)
STEPS_TO_CLOSE_TWICE = 1500
CLOSING_SHARE, SWAPPING_SHARE = 0.62, 0.2
COUNT_DOWN = 0.75  # share of the closing steps over which the count is steered down to the limit
STEPS_TO_SWAP = 150  # with so many, a set that stocks the products first is tried too
REOPENINGS = 0.5, 0.3, 0.2  # rounds in which items that miss their target get a place
REOPENING_PRICING = 0.4  # of each such round; the rest closes other locations

# Lot sizes.
LOT_WEIGHTS = 0, 1, 6  # EOQ is tried with the components' holding cost added so many times
LOT_STRETCH = 0.25  # of a lot, and at least one withdrawal or multiple
LOT_REFIT = Pace(0.06, (0.8, 0.97))
LOT_FEWEST_STEPS = 15  # of a trial; with fewer to spare, fewer sets are tried

# --integer.
FEW_LEVELS, SMALL_LEVEL = 12, 30  # up to so many levels below this are each also tried one unit up and down

# --mrp and --follow-demand.
BEFORE_NETTING, NETTED = 0.4, 0.6  # the two passes' shares of the descent's steps
POOL, POOL_USES = 32, 8  # steps' worth of scenarios, and how often each is used

# The floor.
ON_FLOOR = Pace(0.3, (0.85, 0.99), tail=1.5)
# Its rate times its steps, at most. A little stock starts no whole order, so a part that is thrown to 0 stays there.
TRAVEL_ON_FLOOR = 33
PRICE_TRAVEL_ON_FLOOR = 2.5  # as below; lower, or the prices would follow the chance errors of that pool

# Fill-rate targets.
PRICING = Pace(0.1, (0.9, 0.97), tail=2)  # a short memory, as the prices change the gradient's size
PRICE_RATE, PRICE_TRAVEL = 0.1, 10  # the log of a price follows the excess misses at this rate, or this over the steps
EXCESS = 0.15  # the targets hold while items miss less than this share more than they may, on average
PRICE_RANGE = 1e3  # around its first value: a target that cannot be met must not drive its price to infinity
NEARLY = 0.5  # of what may be missed: beyond it, an item is worth a location

# Each product's own level is solved for on growing samples: their share of the largest, and the most trials on each.
SAMPLES = (1 / 32, 8), (1 / 6, 3), (1, 3)
LARGEST_SAMPLE, SAMPLE_A_STEP = 4096, 0.2  # the largest has this share of the scenarios that the phase's steps would
CLOSE_ENOUGH = 0.02, 0.15  # as a log ratio: of demand missed to what may be, and of a unit's worth to its cost
ROUGHLY = 0.1  # the same, where levels of the parts are compared. One more step follows either
ONE_STEP_AWAY = 5  # standard errors, from which a step on the slope that is known by then ends within the noise
STRAGGLERS, FAR_OFF = 0.1, 3  # this share of the products may be further off, but none too low by this factor
MARGIN, MOST_MARGIN = 1.0, 0.15  # the aim lies above a target: standard errors, and at most this share of its misses
BIN_SCALE, FINE_BINS = 2, 4  # of the curves, in spreads of demand; after a shift of more scales, they are run again
RARE_MARGIN = 0.05  # of the misses, where a formula stands in for the orders

# The simple rule: a grid that is walked downhill.
FACTORS = 0, 0.4, 0.8, 1.2, 1.6, 2, 2.5, 3, 3.6, 4.4, 5.5, 7, 10, 14, 20, 28, 40

# --budget moves the odds of service by a factor. These are its logarithms.
BUDGET_RANGE, BUDGET_MOVE = 8, 2
BUDGET_ROUNDS, HIGHEST_RATE = 5, 0.999
BUDGET_CLOSE = 0.002  # of the budget

# --from.
FROM = Pace(0.05, (0.8, 0.95), tail=2)
FROM_STEPS, FROM_SAMPLE = 0.035, 3.8  # of the usual steps; the products' sample is that of so many times these
FROM_STEPS_ON_FLOOR = 0.25
SLIGHT_MOVE = 0.1  # in spreads of demand: where lead-time demand has changed by less, the level is first left as it was
NEAR, FROM_LONGER = 0.02, 5  # if that descent gains more of the cost, one follows that is so many times as long
FROM_NOTHING, FROM_TRIALS = 0.001, 3  # of the cost: what leaving levels unchanged may lose; and the sets that are tried
STILL_FINE = 2  # standard errors by which a product may seem to miss more than it may, or less than its aim

"""Every tuning number of `--method auto`. `python -m experiments ablation` shows what each phase and trial is worth."""

from typing import NamedTuple


class Stepping(NamedTuple):
    rate: float  # the first step, in units of `Space.unit`
    memory: tuple[float, float]  # Adam's two decay rates
    tail: float = 1  # the power of the cosine; a higher one leaves more time at low rates
    agility: float = 0  # an item's step grows by this share while its gradient keeps its sign, and else shrinks
    plateau: float = 0  # the share of the steps before the rate begins to fall
    by_period: bool = False  # steps are measured in periods of demand, so a long lead time does not lengthen them


class Trial(NamedTuple):
    start: str | None  # None is the cheapest one
    stepping: Stepping
    share: float = 0  # of the descent's steps


class Sample(NamedTuple):
    share: float  # of the largest
    trials: int  # at most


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

# Ways of stepping.
# The gradient of a cheap part is its small holding cost, with rare spikes when it stops a costly assembly.
# A short memory forgets a spike soon and so travels far; only a long one weighs the spikes correctly.
BOLD = Stepping(0.3, (0.9, 0.95), tail=2)
STEADY = Stepping(0.1, (0.8, 0.95), tail=2)
BRISK = Stepping(0.1, (0.6, 0.9))  # for the few steps of a large network
HASTY = Stepping(0.14, (0.45, 0.82))  # for the fewest; with more, so short a memory drifts
FEW_STEPS = 70
FINE = Stepping(0.04, (0.9, 0.995))
FINEST = Stepping(0.01, (0.9, 0.99))
FINE_TUNING = Stepping(0.004, (0.95, 0.95), agility=0.05)  # where demand hardly varies, the others overshoot
GAINS = 0.03, 10  # the range within which agility scales a step

EASED_STEPS = 132  # of a large network under lots or targets
EASED_POWER = 0.38  # of the size, by which those fall

# The loop's rounds.
ROUND = 0.08  # as a share of the cap on steps
SHORTEST_ROUND = 25  # steps
GAIN = 3e-4  # of the cost: after a round that gains less, the rate is cut
CUT = 0.4  # by this factor
TINY = 0.1  # if the rate was below this share of the first, the loop has converged

# Trials of the starts. No one way of stepping suits all networks.
LEAD_TIME = "lead-time demand"
TEXTBOOK = "textbook levels"
TRIALS = {
    "steady": Trial(None, STEADY, 0.14),  # wide BOMs do best with this
    "bold": Trial(LEAD_TIME, BOLD, 0.22),  # small networks gain from steps that leave a basin
    "gentle": Trial(TEXTBOOK, FINE._replace(by_period=True), 0.4),  # long lead times need one that stays in its own
}
IN_LOTS = 0.5  # where a larger share of the items orders in lots, the cost is smooth enough for one start
PRICING_SHARE = 0.3  # of the steps: under targets, for the descent that follows the trials
AGREE = 0.001  # of the cost: if the first two end closer, the third is left out
TRIAL_STEPS = 600  # with fewer, trials are too short to say where they lead
SCARCE_STEPS = 1000
HOPELESS = 5  # with fewer steps than those, a start so many times dearer than the best is not tried

# After the trials: fine-tuning, and then L-BFGS-B or the loop.
TUNING_SHARE = 0.25  # of the steps that the trials left
ILL_CONDITIONED = 0.015  # if that gains this share of the cost, many levels must move together
SPARE = 0.3  # of the descent's steps: what L-BFGS-B may take beyond a default budget
TUNING_AFTERWARDS = 1.5  # the fine-tuning after it, over that before
FURTHER_ROUNDS = 2  # of both
FURTHER_ROUND = 2 / 3  # of the spare steps, for L-BFGS-B in each
CORRECTIONS = 60  # that it keeps
FEWEST_OF_A_PASS = 40  # steps that are worth another set of scenarios

# Locations that save nothing. Sizes are in units of `Space.unit`.
LOCATIONS_COST = 8e-4  # without trials, the price of all locations together, as a share of the cost
NEGLIGIBLE = 0.05  # a level below this is on its way out
SMALL = 0.2  # a level below this is tried at 0
NOTHING = 3e-4  # of the cost: what closing those may lose
PRUNING_TRIALS = 4

# --max-locations. The steps go to closing, then to trials of other sets, and the rest to a refit.
CLOSING = Stepping(0.15, (0.8, 0.95), plateau=0.65), Stepping(0.25, (0.8, 0.95), plateau=0.3)
STEPS_TO_CLOSE_TWICE = 1500
CLOSING_SHARE = 0.62
SWAPPING_SHARE = 0.2
COUNT_DOWN = 0.75  # share of the closing steps over which the count is steered down to the limit
STEPS_TO_SWAP = 150  # with so many, a set that stocks the products first is tried too
REOPENINGS = 0.5, 0.3, 0.2  # rounds in which items that miss their target get a place
REOPENING_PRICING = 0.4  # of each such round; the rest closes other locations

# Lot sizes.
LOT_WEIGHTS = 0, 1, 6  # EOQ is tried with the components' holding cost added so many times
LOT_STRETCH = 0.25  # of a lot, and at least one withdrawal or multiple
LOT_REFIT = Stepping(0.06, (0.8, 0.97))
LOT_FEWEST_STEPS = 15  # of a trial; with fewer to spare, fewer sets are tried

# --integer.
SMALL_LEVEL = 30  # units
FEW_LEVELS = 12  # up to so many small ones are each also tried one unit up and down

# --mrp and --follow-demand.
BEFORE_NETTING = 0.4  # the first pass's share of the descent's steps
NETTED = 0.6  # and the second's
POOL = 32  # steps' worth of scenarios
POOL_USES = 8  # how often each is used

# The floor.
ON_FLOOR = Stepping(0.3, (0.85, 0.99), tail=1.5)
# Its rate times its steps, at most. A little stock starts no whole order, so a part that is thrown to 0 stays there.
TRAVEL_ON_FLOOR = 33
PRICE_TRAVEL_ON_FLOOR = 2.5  # as below; lower, or the prices would follow the chance errors of that pool

# Fill-rate targets.
PRICING = Stepping(0.1, (0.9, 0.97), tail=2)  # a short memory, as the prices change the gradient's size
PRICE_RATE = 0.1  # at which the logarithm of a price follows the excess misses
PRICE_TRAVEL = 10  # that rate times the steps, at most
EXCESS = 0.15  # the targets hold while items miss less than this share more than they may, on average
PRICE_RANGE = 1e3  # around its first value: a target that cannot be met must not drive its price to infinity
NEARLY = 0.5  # of what may be missed: beyond it, an item is worth a location

# Each product's own level is solved for on growing samples.
SAMPLES = Sample(1 / 32, 8), Sample(1 / 6, 3), Sample(1, 3)
LARGEST_SAMPLE = 4096  # scenarios
SAMPLE_A_STEP = 0.2  # the largest has this share of the scenarios that the phase's steps would
CLOSE_ENOUGH = 0.02, 0.15  # as a log ratio: of demand missed to what may be, and of a unit's worth to its cost
ROUGHLY = 0.1  # the same, where levels of the parts are compared. One more step follows either
ONE_STEP_AWAY = 5  # standard errors, from which a step on the slope that is known by then ends within the noise
STRAGGLERS = 0.1  # this share of the products may be further off
FAR_OFF = 3  # but none too low by this factor
MARGIN = 1.0  # standard errors by which the aim lies above a target
MOST_MARGIN = 0.15  # of what may be missed
BIN_SCALE = 2  # of the curves, in spreads of demand
FINE_BINS = 4  # after a shift of more such scales, they are run again
RARE_MARGIN = 0.05  # of the misses, where a formula stands in for the orders

# The simple rule: a grid that is walked downhill.
FACTORS = 0, 0.4, 0.8, 1.2, 1.6, 2, 2.5, 3, 3.6, 4.4, 5.5, 7, 10, 14, 20, 28, 40

# --budget moves the odds of service by a factor. These are its logarithms.
BUDGET_RANGE = 8  # the furthest that it lowers them
BUDGET_MOVE = 2  # in one round
BUDGET_ROUNDS = 5
HIGHEST_RATE = 0.999  # to which it raises a target
BUDGET_CLOSE = 0.002  # of the budget

# --from.
FROM = Stepping(0.05, (0.8, 0.95), tail=2)
FROM_STEPS = 0.035  # of the steps of a whole search
FROM_SAMPLE = 3.8  # the products' sample is that of so many times these
FROM_STEPS_ON_FLOOR = 0.25
SLIGHT_MOVE = 0.1  # in spreads of demand: where lead-time demand has changed by less, the level is first left as it was
NEAR = 0.02  # if that descent gains more of the cost, a longer one follows
FROM_LONGER = 5  # times as long
FROM_NOTHING = 0.001  # of the cost: what leaving levels unchanged may lose
FROM_TRIALS = 3  # sets of changes that are tried
STILL_FINE = 2  # standard errors by which a product may seem to miss more than it may, or less than its aim

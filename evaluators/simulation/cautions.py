"""What a simulation may have to warn of."""

from capopt.problems.notices import Caution

NOT_WARMED_UP = Caution(
    "not-warmed-up",
    "{name!r} changes so slowly, against the rest of the network, that the simulation could not "
    "warm up fully. The true figures may lie outside their intervals.",
    "{name} changes so slowly that these figures are less sure than their ranges suggest.",
)
COARSE_CLOCK = Caution(
    "coarse-clock",
    "The stays at {name!r} are too short for the clock of so long a run, and its figures are "
    "unreliable. Give fewer arrivals.",
    "The stays at {name} are too short to measure, and its figures are unreliable.",
)
NONE_TURNED_AWAY = Caution(
    "none-turned-away",
    "The simulation turned nobody away. The rejection is below {bound:.2g} with 95% confidence.",
    "The simulation turned nobody away, so the true share is too small to measure.",
)
TOO_SHORT = Caution(
    "run-too-short",
    "The simulation was too short to see a {words.job} pass. Give more arrivals.",
    "The simulation was too short to rely on.",
)
IMPRECISE = Caution(
    "precision-not-reached",
    "The simulation stopped at its cap of {arrivals:,.0f} arrivals, short of the precision "
    "{precision:g}: the {figure} {outcome}. Give more arrivals to go on.",
    "The simulation stopped before it was as precise as was asked.",
)

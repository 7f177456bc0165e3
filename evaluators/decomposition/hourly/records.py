"""The records that the kernels read and write. Times are in the blueprint's own unit.

A *visit* is a class at a home. A *berth* is a phase of a visit's stay, or its exit delay, at one
place: its home, or a host. An *offer* leads from a visit to one of its hosts, a *link* from a
berth to a visit or another berth, and a *feed* from a place to a home.
"""

from __future__ import annotations

from typing import NamedTuple

from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.records import Records, record

STATION = record(
    "servers places open "
    "first_level last top "  # where its chain is kept, its highest level, and the highest in use
    "first_visit end_visit first_berth end_berth first_feed end_feed first_guest end_guest",
    "variation "  # the squared coefficient of variation of the time that a job keeps a server
    # Its chain's figures, as its neighbours and its next step read them.
    "p_taken "  # that no open server is free
    "taken working waiting "  # the mean servers with a job, those not blocked, and jobs waiting
    "overstay "  # of the jobs beyond the open servers, the share that lie in closed ones
    "holds hold_pairs "  # E[b] and E[b (b − 1)], for the b servers that it holds upstream
    "held held_pairs "  # the same for its own servers, held by its destinations
    "swapped "  # the share of the servers that it would hold which swaps free
    "tilt "  # the factor on each held server's weight that gives their right mean
    "unpooled "  # that no waiting job may overflow, given that no server is free
    "release "  # the rate at which it frees a server for another home's waiting jobs
    "peaked "  # the peakedness, less one, of the jobs that find it full
    "bunching fading "  # its departures' relative covariance at lag 0, and the rate that forgets it
    "losing "  # the share of those who find it full that are lost to it
    # Scratch, for the step in hand.
    "speed usual_speed "  # departures for each working server: now, and on average
    "in_closed each_closed "  # the mean jobs in closed servers: in all, and when there are any
    "expected "  # the servers that will be at work, going by the berths
    "spread "  # the variance that its level would have with unlimited servers
    "routed_slope routed_scale "  # of the routed jobs' rate on the level, and its factor
    "hosted guest_slope "  # the overflow offered to it, and the same slope for that
    "eligible pull impatience "  # of the waiting: the share that may overflow, and two rates
    # Totals over the cycle.
    "sum_full sum_taken sum_buffered sum_open",
)
VISIT = record(
    "reserve priority in_order berth first_link end_link first_offer end_offer",
    "impatience limit "  # the rate of giving up; the delay limit, or −1
    "outside routed outside_slope "  # the rates of the jobs that need it now
    "outside_enters routed_enters "  # the shares that start at home at once
    "turned "  # the rate of those that find the home full and may look elsewhere
    "away eligible pull "  # the share of them that a host takes; as for a station
    "waiting served haste "  # its mean jobs waiting, their rate of starting at home, and their pace
    "sum_outside sum_refused sum_waiting sum_pulled "
    "sum_outside_away sum_outside_joined sum_outside_slow "
    "sum_routed_away sum_routed_joined sum_routed_slow",
)
BERTH = record(
    "clock first_link end_link",
    "rate leaving "  # of ending this phase, and the share that then give up the server
    "entering jobs done sum_jobs sum_done",
)
OFFER = record("host berth", "share rate peaked accepted eligible pulled")
LINK = record("berth feed", "share")
# `back` is the feed the other way, or −1.
FEED = record("source target back", "flow share weight held sum_held")

# What the calendars give each visit in each step. `burst` is the covariance of the day's factor
# with the home's jobs. Within a delay limit from now, `window` passes on the visit's clock and
# the share `opening` of the home's servers open.
TIMED = record(floats="arrivals burst window opening")

# Scratch space, used by one station after another.
LEVEL = record(
    floats="rising falling "
    "working "  # the servers at work
    "queue "  # the jobs waiting, in the buffer or upstream
    "room "  # the chance of a free place in the buffer
    "offered "  # the routed jobs' rate, relative to that with nobody held
    "unpooled "  # the chance that no waiting job may overflow
    "below moment "  # P(level < z), and E[level − its mean; level < z]
    "carry"
)


class Model(NamedTuple):
    """What a cycle works on. `guests` lists the offers by host.

    `chances` is every chain's distribution within the last step, and `ahead` that at its end.
    """

    order: Ints
    stations: Records
    visits: Records
    berths: Records
    offers: Records
    guests: Ints
    links: Records
    feeds: Records
    chances: Floats
    ahead: Floats
    levels: Records


class Season(NamedTuple):
    """A cycle of equal steps, which stands for the share `weight` of the year.

    Each table has a row a step. Its columns are visits, clocks and stations.
    """

    weight: float
    step: float
    timed: Records
    speeds: Floats
    open_shares: Floats

"""Overflow: to a host with a free server at once, or later from the home's queue."""

from __future__ import annotations

from capopt.evaluators.decomposition.hourly.mix import TINY
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.numerics.records import Record, Records


@subkernel
def ask_hosts(station: Record, stations: Records, visits: Records, offers: Records) -> None:
    """Set what the hosts would take: `away` of those who find the home full, `pull` from a queue.

    While a job that may overflow is waiting, its hosts are surely full. So all that they accept
    at once comes in the rest of the time that the home is full, the share `unpooled`.
    """
    waiting, eligible, pull, impatience = 0.0, TINY, 0.0, 0.0
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        away = most = 0.0
        for o in range(visit.first_offer, visit.end_offer):
            offer = offers[o]
            away += offer.accepted * (1 - away if visit.in_order else offer.share)
            most += offer.share
        visit.away = min(away / station.unpooled, most, 1.0)
        visit.eligible = visit.pull = 0.0
        for o in range(visit.first_offer, visit.end_offer):
            offer = offers[o]
            offer.eligible = 1.0
            if not visit.in_order:
                offer.eligible = offer.share * (1 - offer.accepted) / max(1 - away, 1e-9)
            visit.eligible = min(visit.eligible + offer.eligible, 1.0)
            visit.pull += offer.eligible * stations[offer.host].release
        waiting += visit.waiting
        eligible += visit.waiting * visit.eligible
        pull += visit.waiting * visit.pull
        impatience += visit.waiting * visit.impatience
    waiting = max(waiting, eligible)
    station.eligible, station.pull = eligible / waiting, pull / eligible
    station.impatience = impatience / waiting


@subkernel
def tell_hosts(
    station: Record,
    stations: Records,
    visits: Records,
    offers: Records,
    pulled: float,
    second_host: float,
) -> None:
    """Set each offer's rate and peakedness, and its part of the flow `pulled` from the queue."""
    total = TINY
    for v in range(station.first_visit, station.end_visit):
        total += visits[v].waiting * visits[v].pull
    for v in range(station.first_visit, station.end_visit):
        visit = visits[v]
        rate, peaked = visit.turned, station.peaked
        for o in range(visit.first_offer, visit.end_offer):
            offer = offers[o]
            host = stations[offer.host]
            offer.rate, offer.peaked = rate * offer.share, peaked * offer.share
            offer.pulled = pulled * visit.waiting * offer.eligible * host.release / total
            visit.served = max(visit.served - offer.pulled, 0.0)
            visit.sum_pulled += offer.pulled
            if visit.in_order:
                rate *= 1 - offer.accepted
                peaked += second_host * host.peaked * rate / (visit.turned + TINY)

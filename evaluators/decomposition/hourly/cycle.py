"""One cycle of the calendars: every station, step by step."""

from __future__ import annotations

from capopt.evaluators.decomposition.hourly import chain, demand, fates, mix, overflow, reading
from capopt.evaluators.decomposition.hourly.fitted import Fitted
from capopt.evaluators.numerics.arrays import Floats, Ints
from capopt.evaluators.numerics.kernel import kernel
from capopt.evaluators.numerics.records import Records


@kernel
def run_cycle(
    order: Ints,
    stations: Records,
    visits: Records,
    berths: Records,
    offers: Records,
    guests: Ints,
    links: Records,
    feeds: Records,
    every_chance: Floats,
    every_ahead: Floats,
    levels: Records,
    step: float,
    timed: Records,
    speeds: Floats,
    open_shares: Floats,
    fitted: Fitted,
) -> None:
    """Advance each station in turn from its neighbours' latest figures, and add to the totals."""
    for t in range(len(timed)):
        now = timed[t]
        mix.share_out_held(stations, feeds, fitted.swaps)
        for j in order:
            station = stations[j]
            chances = every_chance[station.first_level :]
            ahead = every_ahead[station.first_level :]
            chain.set_open(station, chances, ahead, open_shares[t, j])
            demand.gather_demand(station, visits, berths, links, feeds, now)
            mix.advance_berths(station, visits, berths, offers, guests, links, speeds[t], step)
            mix.set_working(station, chances, levels, fitted)
            overflow.ask_hosts(station, stations, visits, offers)
            chain.set_departures(station, levels)
            demand.set_slopes(station, stations, visits, offers, guests, feeds, now, fitted)
            demand.set_offered(station, stations, feeds, chances, levels, fitted)
            chain.set_arrivals(station, visits, offers, guests, chances, levels)
            chain.shake_queue(station, levels, fitted)

            chain.advance_chain(station, chances, ahead, levels, step)

            reading.read_servers(station, chances, levels)
            reading.read_queue(station, chances, levels)
            reading.read_spells(station, chances, levels, fitted.backlog)
            fates.admit_guests(station, offers, guests, chances)
            fates.set_haste(station, visits)
            pulled = fates.advance_queue(station, visits, chances, levels, now, step)
            overflow.tell_hosts(station, stations, visits, offers, pulled, fitted.second_host)
            reading.set_taken(station, chances)
            mix.scale_berths(station, berths)

"""What a state means under each rule: who is full, who works and who is blocked."""

from __future__ import annotations

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import BAS, BBS_O, BBS_SNO, HALTING, OUTSIDE, STOP, Rules


@subkernel
def is_full(rules: Rules, state: Ints, i: int) -> bool:
    """Whether station i can take no job."""
    places: int = rules.stations[i].capacity
    if rules.stations[i].rule == BBS_SNO:
        places -= _lost_places(rules, state, i)
    return bool(state[i] >= places)


@subkernel
def _lost_places(rules: Rules, state: Ints, i: int) -> int:
    """Servers of a `bbs-sno` station that cannot hold a job, since their destination is full."""
    station = rules.stations[i]
    lost, shut_in = 0, True
    for r in range(station.first_link, station.end_link):
        j = rules.links[r].target
        if j != OUTSIDE and j != i and state[j] >= rules.stations[j].capacity:
            lost += state[rules.links[r].tied_at]
        else:
            shut_in = False
    return station.servers if shut_in else lost


@subkernel
def turns_away(rules: Rules, state: Ints, i: int) -> bool:
    """Whether an arrival from outside at station i would be lost."""
    return is_full(rules, state, i) | bool(state[-1] >= rules.max_population)


@subkernel
def counts_as_full(rules: Rules, state: Ints, i: int) -> bool:
    """The event whose probability is `p_full`: every place is taken, or arrivals are lost."""
    loses = turns_away(rules, state, i) & (rules.stations[i].arrival_rate > 0)
    return bool(loses | (state[i] >= rules.stations[i].capacity))


@subkernel
def destination(rules: Rules, state: Ints, r: int) -> int:
    """Where link r leads now. Under `recirculate`, the last jobs come back as arrivals."""
    link = rules.links[r]
    j: int = link.target
    if link.reentry != OUTSIDE and state[-1] <= rules.min_population:
        j = link.reentry
    return j


@subkernel
def is_barred(rules: Rules, state: Ints, r: int) -> bool:
    """Whether link r leads to a station that cannot take its job. None blocks itself."""
    i, j = rules.links[r].source, destination(rules, state, r)
    if j < 0 or j == i:
        return False
    if rules.stations[i].saturated and state[-1] >= rules.max_population:
        return True
    return is_full(rules, state, j)


@subkernel
def barred_share(rules: Rules, state: Ints, i: int) -> float:
    share = 0.0
    for r in range(rules.stations[i].first_link, rules.stations[i].end_link):
        if is_barred(rules, state, r):
            share += rules.links[r].share
    return share


@subkernel
def is_halted(rules: Rules, state: Ints, r: int) -> bool:
    """Whether the service of jobs bound for link r is interrupted."""
    i = rules.links[r].source
    rule = rules.stations[i].rule
    if rule == BBS_O:
        return barred_share(rules, state, i) > 0
    if rule == STOP and state[-1] <= rules.min_population and not rules.stations[i].saturated:
        return True
    return rule in HALTING and is_barred(rules, state, r)


@subkernel
def unfinished(rules: Rules, state: Ints, i: int) -> int:
    """Servers of station i that hold a job whose service has not ended."""
    station = rules.stations[i]
    servers: int = min(state[i], station.servers)
    if station.rule == BAS:
        servers -= state[station.committed_at]
    return servers


@subkernel
def undeclared(rules: Rules, state: Ints, i: int) -> int:
    """Servers of station i whose job must declare its link before time moves on."""
    station = rules.stations[i]
    return min(state[i], station.servers) - state[station.committed_at] if station.declares else 0


@subkernel
def bound_for(rules: Rules, state: Ints, r: int) -> float:
    """Unfinished jobs that will take link r: those declared for it, or else its share of all."""
    link = rules.links[r]
    if rules.stations[link.source].declares:
        return float(state[link.tied_at])
    return float(unfinished(rules, state, link.source) * link.share)


@subkernel
def working(rules: Rules, state: Ints, r: int) -> float:
    """Servers at work for link r. Times the service rate, it is the rate of `finish(r)`."""
    return 0.0 if is_halted(rules, state, r) else bound_for(rules, state, r)


@subkernel
def held(rules: Rules, state: Ints, r: int) -> float:
    """Servers that link r keeps from working. Over a station's links they add up to `blocked`."""
    link = rules.links[r]
    rule = rules.stations[link.source].rule
    if rule == BAS:
        return float(state[link.tied_at])
    if not is_halted(rules, state, r):
        return 0.0
    servers = bound_for(rules, state, r)
    if rule == BBS_O:  # the full destinations share the blame for all the servers
        return servers * is_barred(rules, state, r) / barred_share(rules, state, link.source)
    return servers

"""The three things that change a state: a job arrives, declares its link, or finishes."""

from __future__ import annotations

from capopt.evaluators.numerics.arrays import Ints
from capopt.evaluators.numerics.kernel import subkernel
from capopt.evaluators.rules.state import BAS, BBS_SNO, OUTSIDE, Rules
from capopt.evaluators.rules.status import destination, is_barred, is_full, is_halted, turns_away


@subkernel
def arrive(rules: Rules, state: Ints, i: int) -> bool:
    """Offer station i a job from outside, and tell whether it was admitted."""
    if turns_away(rules, state, i):
        return False
    state[i] += 1
    state[-1] += 1
    return True


@subkernel
def declare(rules: Rules, state: Ints, r: int) -> None:
    """One undeclared job at the source of link r chooses it."""
    _tie(rules, state, r, 1)


@subkernel
def finish(rules: Rules, state: Ints, r: int, moves: Ints) -> int:
    """A job ends its service and wants link r. Return how many jobs move at this instant.

    `moves` starts with their links, r first. If none moves, the job is now blocked (`bas`), or
    the state is unchanged: the job is served again, or its service was halted and has not ended.
    """
    station = rules.stations[rules.links[r].source]
    moves[0] = r
    if station.rule != BAS and is_halted(rules, state, r):
        return 0
    if is_barred(rules, state, r):
        return _block_or_swap(rules, state, r, moves) if station.rule == BAS else 0
    if station.declares:
        _tie(rules, state, r, -1)
    _transfer(rules, state, r)
    return _release(rules, state, moves, 1)


@subkernel
def _tie(rules: Rules, state: Ints, r: int, change: int) -> None:
    link = rules.links[r]
    state[link.tied_at] += change
    state[rules.stations[link.source].committed_at] += change


@subkernel
def _transfer(rules: Rules, state: Ints, r: int) -> None:
    i, j = rules.links[r].source, destination(rules, state, r)
    if j == OUTSIDE:
        state[-1] -= 1
    else:
        state[j] += 1
    if rules.stations[i].saturated:
        state[-1] += 1
    else:
        state[i] -= 1


@subkernel
def _release(rules: Rules, state: Ints, moves: Ints, count: int) -> int:
    """Let waiting jobs into the places that the moves so far have freed, and so on upstream."""
    done = 0
    while done < count:
        i = rules.links[moves[done]].source
        done += 1
        if state[rules.stations[i].queue_at]:
            count = _admit_waiting(rules, state, i, moves, count)
        if rules.any_sno:  # a `bbs-sno` sender may have got its servers' places back
            for k in range(rules.stations[i].first_inward, rules.stations[i].end_inward):
                sender = rules.links[rules.inward[k]].source
                if rules.stations[sender].rule == BBS_SNO:
                    count = _admit_waiting(rules, state, sender, moves, count)
    return count


@subkernel
def _admit_waiting(rules: Rules, state: Ints, j: int, moves: Ints, count: int) -> int:
    """First blocked, first in."""
    queue = rules.stations[j].queue_at
    while state[queue] and not is_full(rules, state, j):
        moves[count] = state[queue + 1]
        _unblock(rules, state, moves[count])
        count += 1
    return count


@subkernel
def _unblock(rules: Rules, state: Ints, r: int) -> None:
    """Move the job that has waited longest on link r."""
    queue = rules.stations[rules.links[r].target].queue_at
    place, last = queue + 1, queue + state[queue]
    while state[place] != r:
        place += 1
    behind = state[place : last + 1]  # indexed from 0, the loop compiles to a block move
    for k in range(len(behind) - 1):
        behind[k] = behind[k + 1]
    state[last] = 0
    state[queue] -= 1
    _tie(rules, state, r, -1)
    _transfer(rules, state, r)


@subkernel
def _block_or_swap(rules: Rules, state: Ints, r: int, moves: Ints) -> int:
    """Join the destination's queue; if that closes a cycle, one job moves on each of its links."""
    count = _cycle(rules, state, r, moves)
    queue = rules.stations[rules.links[r].target].queue_at
    state[queue] += 1
    state[queue + state[queue]] = r
    _tie(rules, state, r, 1)
    for k in range(count):
        _unblock(rules, state, moves[k])
    return count


@subkernel
def _cycle(rules: Rules, state: Ints, r: int, moves: Ints) -> int:
    """Write the shortest cycle of waiting that link r would close, and return its length or 0.

    The search goes breadth first from r's source through those who wait, oldest first, so a tie
    between cycles is settled by waiting time and not by the order of the stations.
    """
    start, goal = rules.links[r].source, rules.links[r].target
    if not state[rules.stations[goal].committed_at]:
        return 0
    # moves[via + i] is 1 + the link on which station i waits; moves[found:] lists those reached.
    via = len(moves) - len(rules.stations)
    found = via - len(rules.stations)
    moves[found] = start
    done, reached = 0, 1
    while done < reached and not moves[via + goal]:
        queue = rules.stations[moves[found + done]].queue_at
        done += 1
        for place in range(queue + 1, queue + 1 + state[queue]):
            i = rules.links[state[place]].source
            if not moves[via + i]:
                moves[via + i] = state[place] + 1
                moves[found + reached] = i
                reached += 1
    count, i = 1, goal
    while moves[via + i]:
        moves[count] = moves[via + i] - 1
        i = rules.links[moves[count]].target
        count += 1
    for k in range(reached):
        moves[via + moves[found + k]] = 0
    return count if count > 1 else 0

"""Each rule's meaning, step by step, on states small enough to follow by eye."""

import numpy as np
import pytest

from capopt import Network, Station
from capopt.evaluators.rules import moves, status
from capopt.evaluators.rules.state import OUTSIDE, fewest_jobs, new_moves, new_state, rules_of


class Board:
    """Stations a, b, c, ... given as (servers, buffer, destinations), all with a way out."""

    def __init__(self, stations, jobs, **settings):
        self.names = "abcd"[: len(stations)]
        network = Network(
            [
                Station(
                    name,
                    servers,
                    buffer=buffer,
                    mean_stay=1,
                    arrival_rate=float(name == "a"),
                    routes=dict.fromkeys(routes, 0.25),
                )
                for name, (servers, buffer, routes) in zip(self.names, stations, strict=True)
            ],
            **settings,
        )
        self.rules = rules_of(network)
        self.state = new_state(self.rules, np.array(jobs))
        self.links = [
            self.names[link.source] + ("." if link.target == OUTSIDE else self.names[link.target])
            for link in self.rules.links
        ]

    @property
    def jobs(self):
        return self.state[: len(self.names)].tolist()

    def finish(self, link):
        log = new_moves(self.rules)
        count = moves.finish(self.rules, self.state, self.links.index(link), log)
        return [self.links[r] for r in log[:count]]

    def on(self, function, link):
        return function(self.rules, self.state, self.links.index(link))


def test_first_blocked_is_first_in():
    board = Board([(1, 0, "c"), (1, 0, "c"), (1, 0, "")], [1, 1, 1])
    assert board.finish("bc") == board.finish("ac") == []
    assert board.finish("c.") == ["c.", "bc"]
    assert board.finish("c.") == ["c.", "ac"]


def test_a_freed_place_releases_the_whole_chain():
    board = Board([(1, 0, "b"), (1, 0, "c"), (1, 0, "")], [1, 1, 1])
    board.finish("ab"), board.finish("bc")
    assert board.finish("c.") == ["c.", "bc", "ab"]
    assert board.jobs == [0, 1, 1]


def test_a_swap_takes_the_shortest_cycle_and_passes_older_jobs():
    board = Board([(1, 0, "b"), (2, 0, "ac"), (1, 0, "a")], [1, 2, 1])
    board.finish("ca"), board.finish("bc"), board.finish("ba")
    assert board.finish("ab") == ["ab", "ba"]
    assert [board.on(status.held, link) for link in ("ab", "ba", "bc", "ca")] == [0, 0, 1, 1]


@pytest.mark.parametrize(("first", "second"), ["cd", "dc"])
def test_between_equal_cycles_the_longer_wait_goes_first(first, second):
    board = Board([(1, 0, "b"), (2, 0, "cd"), (1, 0, "a"), (1, 0, "a")], [1, 2, 1, 1])
    for link in (first + "a", second + "a", "bc", "bd"):
        board.finish(link)
    assert board.finish("ab") == ["ab", "b" + first, first + "a"]


@pytest.mark.parametrize("rule", ["bas", "bbs-o", "rs-rd", "stop", "recirculate"])
def test_a_station_never_blocks_itself(rule):
    board = Board([(1, 1, "a")], [2], blocking=rule)
    assert board.finish("aa") == ["aa"]
    assert board.jobs == [2]


@pytest.mark.parametrize(
    ("rule", "working", "held"),
    [("bbs-o", [0, 0], 2), ("stop", [0, 1.5], 0.5), ("rs-rd", [0.5, 1.5], 0)],
)
def test_who_works_while_a_destination_is_full(rule, working, held):
    board = Board([(2, 0, "b"), (1, 0, "")], [2, 1], blocking=rule)
    assert [board.on(status.working, link) for link in ("ab", "a.")] == working
    assert board.on(status.held, "ab") == held
    assert board.finish("ab") == []
    assert board.jobs == [2, 1]


@pytest.mark.parametrize(("rule", "admitted"), [("bbs-so", True), ("bbs-sno", False)])
def test_a_blocked_server_is_a_place_only_under_bbs_so(rule, admitted):
    board = Board([(1, 1, "b"), (1, 0, "")], [1, 1], blocking=rule)
    board.on(moves.declare, "ab")
    assert board.on(status.working, "ab") == 0
    assert moves.arrive(board.rules, board.state, 0) == admitted


def test_the_population_stays_within_its_bounds():
    stations, bounds = [(2, 0, "b"), (2, 0, "")], {"min_population": 1, "max_population": 2}
    stop = Board(stations, [0, 1], blocking="stop", **bounds)
    assert stop.finish("b.") == []
    assert [moves.arrive(stop.rules, stop.state, 0) for _ in range(2)] == [True, False]
    recirculate = Board(stations, [0, 1], blocking="recirculate", **bounds)
    assert recirculate.finish("b.") == ["b."]
    assert recirculate.jobs == [1, 0]


def test_a_closed_start_fills_stations_last():
    stations = [
        Station("a", 1, buffer=1, mean_stay=1, routes={"b": 1}),
        Station("b", 1, buffer=5, mean_stay=1, routes={"a": 1}),
    ]
    network = Network(stations, population=6)
    assert fewest_jobs(network, rules_of(network)).tolist() == [1, 5]

"""Small evaluators for tests of sweeps, in a module so that worker processes can import them."""

import math
import os
import time
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from small_problems import shorten_simulations

from capopt import Network, Performance, Station

WARD = Network([Station("Ward", 5, mean_stay=2, arrival_rate=1.5)])


def erlang_b(servers, load):
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def loss(network):
    [ward] = network.stations
    rejection = erlang_b(ward.servers, ward.arrival_rate * ward.mean_stay)
    return Performance(network, method="erlang", rejection=rejection)


@dataclass
class Elsewhere:
    """`loss`, which waits until a process other than `caller` has joined in.

    The first `deaths` such processes die instead. The others shorten their simulations, as the
    caller must too.
    """

    folder: Path
    deaths: int = 0
    caller: int = field(default_factory=os.getpid)

    def evaluate(self, network):
        if os.getpid() != self.caller:
            print("chatter that must not disturb the answers")
            (self.folder / str(os.getpid())).touch()
            if len(self.joined()) <= self.deaths:
                os._exit(1)
            shorten_simulations(pytest.MonkeyPatch())
        deadline = time.monotonic() + 60
        while not self.joined() and time.monotonic() < deadline:
            time.sleep(0.02)
        return loss(network)

    def joined(self):
        return list(self.folder.iterdir())

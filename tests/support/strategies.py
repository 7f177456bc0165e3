"""Hypothesis strategies for small networks of every kind."""

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

from capopt import Network, Station


def quick(examples):
    """The same few examples on every run."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


_rates = st.integers(2, 30).map(lambda tenths: tenths / 10)


def _sizes(servers):
    return st.fixed_dictionaries(
        {"servers": st.integers(1, servers), "buffer": st.integers(0, 1), "service_rate": _rates}
    )


@st.composite
def lines(draw):
    sizes = draw(st.lists(_sizes(3), min_size=1, max_size=4))
    rates, servers, buffers = ([s[k] for s in sizes] for k in ("service_rate", "servers", "buffer"))
    return Network.tandem(draw(_rates), rates, servers, buffers)


@st.composite
def open_networks(draw, servers=3):
    """Any routes, loops and routes to oneself included."""
    names = "ABCD"[: draw(st.integers(1, 4))]
    shares = st.sampled_from([0.1, 0.2, 0.45])
    return Network(
        Station(
            name,
            arrival_rate=draw(_rates if name == "A" else st.just(0) | _rates),
            routes=draw(st.dictionaries(st.sampled_from(names), shares, max_size=2)),
            **draw(_sizes(servers)),
        )
        for name in names
    )


@st.composite
def closed_pairs(draw):
    """Two stations in a cycle, which have a product form."""
    stations = [Station(a, routes={b: 1}, **draw(_sizes(3))) for a, b in ("AB", "BA")]
    room = sum(station.servers + station.buffer for station in stations)
    return Network(stations, population=draw(st.integers(1, room - 1)))

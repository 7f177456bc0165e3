"""On logs simulated from known networks, `fit` finds them again, within four standard errors."""

import math

import ciw
import logs
import numpy as np
import pandas as pd
import pytest

import capopt

OPENING, CLOSING = 100, 3_100
BEDS = {"Acute": 6, "Rehab": 7, "Theatre": 2}
RATES = {"Acute": 1.5, "Rehab": 0.2, "Theatre": 0.8}
ROUTES = {"Acute": {"Rehab": 0.4}, "Rehab": {}, "Theatre": {"Acute": 0.5}}
STAYS = {
    "Acute": ("lognormal", 2.0, 1.8),
    "Rehab": ("gamma", 8.0, 4.0),
    "Theatre": ("deterministic", 0.5, 0.0),
}


@pytest.fixture(scope="module")
def crowded():
    """Ciw's log of a hospital that blocks and turns away, with the stays seen in a period."""
    sigma = math.sqrt(math.log1p(0.9**2))
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate) for rate in RATES.values()],
        service_distributions=[
            ciw.dists.Lognormal(math.log(2) - sigma**2 / 2, sigma),
            ciw.dists.Gamma(4, 2),
            ciw.dists.Deterministic(0.5),
        ],
        number_of_servers=list(BEDS.values()),
        queue_capacities=[0, 0, 0],
        routing=[[ROUTES[source].get(name, 0.0) for name in BEDS] for source in BEDS],
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(CLOSING + 100)
    names = list(BEDS)
    log = pd.DataFrame(
        [
            (r.id_number, names[r.node - 1], r.arrival_date, r.exit_date, r.service_end_date)
            for r in simulation.get_all_records(only=["service"])
            if r.exit_date > OPENING and r.arrival_date < CLOSING
        ],
        columns=["id", "unit", "start", "end", "ready"],
    )
    log[["end", "ready"]] = log[["end", "ready"]].where(lambda times: times < CLOSING)
    return log.sample(frac=1, random_state=0)


def test_a_hospital_with_blocking_and_losses_is_recovered(crowded):
    fitted = capopt.fit(crowded, ready="ready", beds=BEDS)
    assert fitted.servers == tuple(BEDS.values())
    for station in fitted.stations:
        seen = fitted.units.loc[station.name]
        distribution, mean, sd = STAYS[station.name]
        assert station.stay.distribution == distribution
        assert station.mean_stay == pytest.approx(mean, abs=4 * sd / math.sqrt(seen.stays) + 1e-9)
        assert (station.stay.sd or 0) == pytest.approx(sd, rel=0.15)
        assert station.arrival_rate == pytest.approx(
            RATES[station.name], rel=4 / seen.arrivals**0.5
        )
        assert dict(station.routes) == pytest.approx(ROUTES[station.name], abs=2 / seen.stays**0.5)


def test_the_fitted_model_has_the_occupancy_of_the_log(crowded):
    units = capopt.fit(crowded, ready="ready", beds=BEDS).units
    time_in_beds = crowded.end.fillna(CLOSING) - crowded.start.clip(OPENING)
    occupancy = time_in_beds.groupby(crowded.unit).sum() / (CLOSING - OPENING)
    assert units.log_occupancy.to_dict() == pytest.approx(occupancy.to_dict(), rel=0.01)
    assert units.model_occupancy.to_dict() == pytest.approx(occupancy.to_dict(), rel=0.1)
    blocked = (crowded.end - crowded.ready).groupby(crowded.unit).mean()
    assert units.blocked_time.to_dict() == pytest.approx(blocked.to_dict(), rel=0.01)


def test_without_ready_or_beds_the_biases_remain_and_are_told(crowded):
    fitted = capopt.fit(crowded)
    acute = fitted.stations[0]
    assert fitted.servers == tuple(BEDS.values())  # each unit fills, so its peak is its beds
    assert acute.mean_stay == pytest.approx(
        (crowded.end - crowded.start)[crowded.unit == "Acute"].mean(), rel=0.01
    )
    assert acute.arrival_rate < RATES["Acute"] * (1 - 4 / fitted.units.arrivals["Acute"] ** 0.5)
    told = " ".join(fitted.warnings)
    for words in ("peak occupancy", "ceiling in Acute", "time spent blocked", "may be 'ready'"):
        assert words in told


def test_a_log_of_dates_is_recovered():
    log = logs.patient_log(20_000, seed=3)
    fitted = capopt.fit(log)
    rate = log.id.nunique() / logs.DAYS
    assert fitted.counts["unfinished"] == log.end.isna().sum() > 0
    for station in fitted.stations:
        share, mean, sd, routes = logs.UNITS[station.name]
        error = 4 / math.sqrt(fitted.units.stays[station.name])
        assert station.stay.distribution == "lognormal"
        assert station.mean_stay == pytest.approx(mean, abs=sd * error)
        assert station.arrival_rate == pytest.approx(share * rate, rel=0.12)
        assert dict(station.routes) == pytest.approx(routes, abs=error / 2)


@pytest.fixture(scope="module")
def ward():
    """Fifty arrivals a day from day -300 to day 60, who stay for 20 days on average."""
    random = np.random.default_rng(5)
    start = random.uniform(-300, 60, 18_000)
    end = start + random.gamma(3, 20 / 3, len(start))
    return pd.DataFrame({"id": range(len(start)), "unit": "Ward", "start": start, "end": end})


EXPORTS = {
    "true starts and ends": lambda log: log[log.end > 0],
    "true starts, unfinished": lambda log: log[log.end > 0].assign(end=log.end[log.end < 60]),
    "cut at both ends": lambda log: log[log.end > 0].assign(
        start=log.start.clip(0), end=log.end.clip(upper=60)
    ),
    "admitted in the period": lambda log: log[log.start > 0],
    "admitted, unfinished": lambda log: log[log.start > 0].assign(end=log.end[log.end < 60]),
}


@pytest.mark.parametrize("days", [None, 60])
@pytest.mark.parametrize("export", EXPORTS)
def test_the_edges_of_a_short_period_bias_nothing(ward, export, days):
    """A third as many are present at each edge as arrive, so any mistake there is large."""
    fitted = capopt.fit(EXPORTS[export](ward), days=days)
    (station,) = fitted.stations
    assert station.arrival_rate == pytest.approx((ward.start > 0).sum() / 60, rel=0.01)
    assert station.mean_stay == pytest.approx(20, rel=0.04)
    assert station.stay.distribution == "gamma"
    assert station.stay.sd == pytest.approx(20 / math.sqrt(3), rel=0.08)
    assert fitted.period["length"] == pytest.approx(60, rel=0.01)


def test_shifted_dates_are_told_and_mended_by_days():
    log = logs.patient_log(3_000, seed=1).dropna()
    shifts = np.random.default_rng(0).integers(0, 36_500, len(log))[pd.factorize(log.id)[0]]
    shifted = log.assign(**{t: log[t] + pd.to_timedelta(shifts, "D") for t in ("start", "end")})
    warning = capopt.fit(shifted).warnings[0]
    assert "nonsense" in warning
    assert "--days" in warning

    true, mended = capopt.fit(log, days=logs.DAYS), capopt.fit(shifted, days=logs.DAYS)
    assert sum(s.arrival_rate for s in mended.stations) == pytest.approx(
        log.id.nunique() / logs.DAYS
    )
    assert [s.mean_stay for s in mended.stations] == pytest.approx(
        [s.mean_stay for s in true.stations]
    )
    assert mended.servers == pytest.approx(true.servers, abs=3)
    best = capopt.optimize(capopt.MinimizeRejection(mended, mended.cost), verify=False)
    assert sum(best.servers) <= mended.cost

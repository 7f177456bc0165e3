"""A made-up study that is hard to draw: 30 units with long names in several scripts."""

from capopt import Network, Station

SITES = [
    "Saint Bartholomew's North Wing",
    "Hôpital Universitaire des Enfants",
    "WESTMORLAND MEMORIAL",
    "Kreiskrankenhausverbundsgesellschaft",
    "東京都立総合医療センター",
    "Κεντρικό Νοσοκομείο $1 & $2 <b>",
]
UNITS = [  # name, beds, mean stay, cost
    ("emergency assessment and observation unit", 6, 1.0, 1.5),
    ("operating theatres", 3, 0.4, 4),
    ("intensive and high-dependency care", 6, 4.0, 3),
    ("general surgical ward", 14, 5.0, 1),
    ("long-term neurological rehabilitation", 9, 14.0, 0.8),
]


def region(sites=6):
    stations = []
    for i, site in enumerate(SITES[:sites]):
        names = _, theatres, icu, ward, rehab = [f"{site}: {unit[0]}" for unit in UNITS]
        next_icu = f"{SITES[(i + 1) % sites]}: {UNITS[2][0]}"
        routes = [
            {theatres: 0.4, icu: 0.1, ward: 0.2},
            {icu: 0.25, ward: 0.6},
            {ward: 0.6, theatres: 0.05, next_icu: 0.05},
            {rehab: 0.2, icu: 0.04},
            {},
        ]
        stations += [
            Station(
                names[j],
                beds + (i + j) % 3,
                mean_stay=stay,
                arrival_rate=3 + i / 5 if j == 0 else 0,
                routes=routes[j],
                cost=cost,
            )
            for j, (_, beds, stay, cost) in enumerate(UNITS)
        ]
    return Network(stations, name="Six hospitals of the northern region", time_unit="day")

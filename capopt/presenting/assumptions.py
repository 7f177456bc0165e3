"""What this study's model assumes and what it leaves out, which depend on the fields it uses."""

from __future__ import annotations

from capopt.evaluators.structure.modelled import is_averaged
from capopt.presenting.findings import Findings
from capopt.problems.features import AVERAGED, features_of
from capopt.wording import phrases

# What a feature adds to the model. A sentence may use the study's `{words}`.
_WITH = {
    "population": "A fixed number of {words.jobs} circulates: none arrives and none leaves.",
    "saturated": "A saturated {words.station} is never short of work.",
    "arrival_calendar": "Arrivals rise and fall with the study's calendars.",
    "daily_sd": "Some days are busier than others, by chance.",
    "discharge_calendar": "Stays end more often at some times than others, by the calendars.",
    "open_calendar": "Some {words.servers} close at set times. Nobody is put out when they do.",
    "classes": "Each class of {words.job} has its own arrivals, and may have its own stays and "
    "routes.",
    "priority": "Of those who wait, the highest priority goes first. No stay is interrupted.",
    "overflow": "Some {words.jobs} whose {words.station} is full lie in another, and are not moved "
    "back.",
    "reserve": "Some arrivals are turned away to keep {words.servers} free for others.",
    "patience": "Some {words.jobs} give up after waiting too long, and count as lost.",
    "exit_delay": "Some {words.jobs} who are ready to leave keep their {words.servers} for a time.",
    "unlimited servers": "Unlimited {words.servers} never run out and cost nothing.",
}
# What the model lacks without any of some features.
_WITHOUT = {
    ("arrival_calendar", "discharge_calendar", "population", "saturated"): (
        "Daily, weekly and seasonal patterns. Peaks will be worse than these averages."
    ),
    ("classes",): "Classes of {words.job} and priorities: an urgent case waits its turn.",
    ("overflow",): "Borrowing {words.servers} elsewhere when there are none free.",
    ("open_calendar",): "Closures: every {words.server} is staffed and open at all times.",
}


def assumed(findings: Findings) -> list[str]:
    network, features = findings.solution.problem.network, _features(findings)
    words, sentences = network.words, []
    if any(pathway.arrival_rate for pathway in network.pathways):
        steady = "" if "arrival_calendar" in features else ", at a steady average rate"
        sentences.append(
            f"{phrases.capital(words.jobs)} arrive at random{steady}. One that finds no place is "
            "turned away and does not come back."
        )
    if "blocking" in features:
        sentences.append(
            f"When the next {words.station} is full, each follows the blocking rule that the study "
            "gives it."
        )
    else:
        sentences.append(
            f"{phrases.capital(words.jobs)} that are ready to move on keep their {words.servers} "
            f"until the next {words.station} has room. {phrases.capital(words.stations)} that wait "
            f"for one another exchange {words.jobs}."
        )
    sentences += [text.format(words=words) for key, text in _WITH.items() if key in features]
    return [*sentences, _stays(findings), "The figures are long-run averages."]


def left_out(findings: Findings) -> list[str]:
    words, features = findings.solution.problem.network.words, _features(findings)
    lacking = [text for keys, text in _WITHOUT.items() if features.isdisjoint(keys)]
    inputs = f"Error in the study's own figures. {phrases.INPUTS_LEFT_OUT}"
    if findings.evidence.sensitivity:
        inputs += " Only the section on the inputs allows for it."
    return [
        *(text.format(words=words) for text in lacking),
        "What staff do under pressure, such as cutting stays short.",
        f"The cost of moving {words.servers}, and whether it is possible.",
        inputs,
    ]


def _features(findings: Findings) -> set[str]:
    """Those that the figures allow for."""
    features = set(features_of(findings.solution.problem.network))
    return features - AVERAGED if findings.shown and is_averaged(findings.shown) else features


def _stays(findings: Findings) -> str:
    pathways = findings.solution.problem.network.pathways
    shapes = sorted({s.stay.distribution for pathway in pathways for s in pathway.stations})
    if shapes == ["exponential"]:
        return "Lengths of stay are exponential: most are short, and a few are very long."
    if findings.shown and findings.shown.method == "simulation":
        return f"Lengths of stay are {phrases.listed(shapes)}, as the study gives them."
    return "Only the mean of each length of stay is used, as if stays were exponential."

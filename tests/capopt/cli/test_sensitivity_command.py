import json
import math
from pathlib import Path

import pytest
from loss_methods import WARD, erlang_b

import capopt


@pytest.fixture(autouse=True)
def study(run):
    ward = WARD.stations[0].replace(uncertainty={"mean_stay": 0.05})
    capopt.save(capopt.Network([ward], words={"server": "bay", "job": "lorry"}), "ward.toml")


def test_the_range_comes_first_in_the_studys_words(run):
    result = run("sensitivity", "ward.toml", "--picture", "tornado.svg")
    first = result.stdout.splitlines()[0]
    assert first.startswith("With 5 bays, the network turns away 11 lorries in 100 (11.0%).")
    low, high = (erlang_b(5, 3 * math.exp(sign * 1.96 * 0.05)) for sign in (-1, 1))
    assert first.endswith(f"{low:.2%} to {high:.1%}.")
    assert "Stay at Ward" in Path("tornado.svg").read_text()


@pytest.mark.parametrize(
    ("servers", "verdict"), [(6, "beats today's across"), (4, "is worse"), (5, "no better")]
)
def test_a_plan_is_set_against_today(run, servers, verdict):
    assert verdict in run("sensitivity", "ward.toml", "--servers", servers).stdout


def test_json(run):
    document = json.loads(run("sensitivity", "ward.toml", "--servers", 6, "--json").stdout)
    assert (document["beats_today"], document["warning_codes"]) == (True, [])
    assert document["range"][0] < document["value"] < document["range"][1]
    assert [row["field"] for row in document["inputs"]] == ["mean_stay"]


def test_a_study_without_uncertainty_is_told_what_to_add(run):
    result = run("sensitivity", "tandem")
    assert result.exit_code == 2
    assert "uncertainty = {" in result.stderr

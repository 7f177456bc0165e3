import json
from pathlib import Path

import pytest

import capopt

LOG = """who,ward,start,end
1,"Acute, East",01/02/2024,03/02/2024
1,Rehab,03/02/2024,09/02/2024
2,Acute West,02/02/2024,06/02/2024
2,,06/02/2024,
"""
FIT = ("fit", "log.csv", "--id", "who", "--day-first")


@pytest.fixture(autouse=True)
def _log(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)


def test_it_writes_a_study_that_runs_and_says_what_it_used(run):
    result = run(*FIT, "--days", 10, "-o", "study.toml")
    lines = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert lines[0].startswith("Fitted 3 stations to 3 stays from 2024-02-01 to 2024-02-09")
    assert "Set aside: no unit 1" in lines
    assert any(line.startswith("Rehab exponential 1 1 0 6.00 - 0.600") for line in lines)
    assert "--ready" in result.stderr
    assert capopt.load("study.toml") == capopt.fit("log.csv", id="who", day_first=True, days=10)
    assert run("evaluate", "study.toml").exit_code == 0


def test_beds_and_groups_inline_or_from_a_file(run):
    Path("wards.csv").write_text('unit,beds,group\n"Acute, East",2,A\nAcute West,3,A\nRehab,4,\n')
    inline = ("--groups", "Acute, East=A,Acute West=A", "--beds", "A=5", "--beds", "Rehab=4")
    for flags in (inline, ("--groups", "wards.csv", "--beds", "wards.csv")):
        account = json.loads(run(*FIT, *flags, "--json").stdout)
        stations = [(row["name"], row["servers"], row["mean_stay"]) for row in account["stations"]]
        assert stations == [("A", 5, 3), ("Rehab", 4, 6)]
        assert capopt.Network.from_dict(account["study"]).servers == (5, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (FIT[:-1], "log.csv, row 2, column 'start': '01/02/2024' may have the day or the month"),
        (("fit", "none.csv"), "no such file"),
        ((*FIT, "-o", "./log.csv"), "would replace log.csv"),
        ((*FIT, "-o", "study.doc"), "the extension gives the format"),
        ((*FIT, "--beds", "Rehab=many"), "Write Acute=10"),
        ((*FIT, "--groups", "Rehab="), "MICU=ICU"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(run, arguments, message):
    result = run(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("log.csv", LOG)]


def test_a_unit_to_be_grouped_may_begin_with_an_equals_sign(run):
    Path("odd.csv").write_text('id,unit,start,end\n1,=A,0,2\n2,"B, east",1,4\n')
    answer = run("fit", "odd.csv", "--groups", "=A=All,B, east=All", "--json").stdout
    assert [station["name"] for station in json.loads(answer)["stations"]] == ["All"]


def test_the_output_is_replaced_unless_it_is_read(run):
    Path("beds.csv").write_text("unit,beds\nRehab,4\n")
    Path("study.csv").write_text("an older study")
    assert run(*FIT, "--beds", "beds.csv", "-o", "study.csv").exit_code == 0
    assert capopt.load("study.csv").servers[2] == 4
    assert run(*FIT, "--beds", "beds.csv", "-o", "beds.csv").exit_code == 2
    assert Path("beds.csv").read_text() == "unit,beds\nRehab,4\n"


def test_an_output_that_cannot_be_written_is_noticed_before_the_log_is_read(run):
    result = run("fit", "none.csv", "-o", "s" * 300 + ".toml")
    assert result.exit_code == 2
    assert "cannot be written" in result.stderr


def test_it_ends_with_the_check_in_a_table_a_picture_and_json(run):
    lines = run(*FIT, "--picture", "check.png").stdout.splitlines()
    assert any("the past" in line for line in lines[-4:])
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")
    check = json.loads(run(*FIT, "--json").stdout)["check"]
    assert [row["log_mean"] for row in check["stations"]] == pytest.approx([4 / 8, 2 / 8, 6 / 8])


def test_replay_takes_the_same_flags_and_other_servers(run):
    flags = (*FIT[2:], "--groups", "Acute, East=A,Acute West=A")
    run("fit", "log.csv", *flags, "-o", "study.toml")
    replay = ("replay", "log.csv", "study.toml", *flags)
    assert json.loads(run(*replay, "--json").stdout)["rejection"] == 0
    result = run(*replay, "--servers", "A=1")
    assert "(50.0%)" in result.stdout.splitlines()[0]
    assert "turned away or gave up are not in it" in result.stderr
    assert "no unit 'Acute West'" in run(*replay[:-2]).stderr

import copy
import json
import pickle

import logs
import pytest

import capopt


@pytest.fixture(scope="module")
def fitted():
    return capopt.fit(logs.patient_log(2_000))


@pytest.mark.parametrize("extension", ["toml", "json", "csv", "xlsx"])
def test_it_equals_the_study_that_it_saves(fitted, tmp_path, extension):
    capopt.save(fitted, tmp_path / f"study.{extension}")
    loaded = capopt.load(tmp_path / f"study.{extension}")
    assert loaded == fitted
    assert fitted == loaded
    assert hash(loaded) == hash(fitted)
    assert fitted.warnings[0] in loaded.notes


def test_it_is_evaluated_as_the_plain_network_is(fitted):
    plain = capopt.Network.from_dict(fitted.to_dict())
    assert capopt.evaluate(fitted).rejection == capopt.evaluate(plain).rejection


def test_copies_keep_the_account(fitted):
    for twin in (pickle.loads(pickle.dumps(fitted)), copy.deepcopy(fitted)):
        assert twin == fitted
        assert twin.account() == json.loads(json.dumps(fitted.account(), allow_nan=False))


def test_a_changed_network_drops_the_account(fitted):
    for changed in (fitted.with_servers({"ICU": 99}), fitted.replace(name="Ours")):
        assert type(changed) is capopt.Network
        assert changed != fitted

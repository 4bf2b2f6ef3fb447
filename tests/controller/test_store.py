import json
import os
import sqlite3

import pytest

from interqos.agent.runtime.events import LinkRevalued, Save
from interqos.controller.config import read_config
from interqos.controller.store import OperatorValues, Store
from interqos.model.errors import InputError
from interqos.topos import load_scenario
from support.tools import interqos


def test_state_outlives_the_process_and_belongs_to_one_controller(tmp_path):
    path = str(tmp_path / "state")
    store = Store(path, 1)
    store.write([Save("a", {"x": "'; --"}), Save("b", 2), Save("b", None)])
    with pytest.raises(InputError, match="locked"):
        Store(path, 1)
    store.close()
    store = Store(path, 1)
    assert store.load() == {"asn": 1, "a": {"x": "'; --"}}
    store.close()
    with pytest.raises(InputError, match="state of AS 1"):
        Store(path, 2)


def test_a_measured_delay_replaces_an_operators_only_while_it_differs_from_the_configured_one():
    ted = load_scenario("demo").network.slices["B"]
    link, operator = ted.links[0], OperatorValues(Store(":memory:", ted.domain.asn))
    operator.configure(ted)
    operator.set(LinkRevalued(link.id, 0, {"delay": 7}))
    reported = (LinkRevalued(link.id, 0, {"delay": delay}) for delay in (10**9, link.values[0]["delay"]))
    assert [operator.over(each).values for each in reported] == [{"delay": 10**9}, {"delay": 7}]


def test_a_later_schema_or_another_file_is_refused(tmp_path):
    sqlite3.connect(tmp_path / "later").executescript("PRAGMA user_version = 2").connection.close()
    (tmp_path / "text").write_text("not a database at all")
    for name, complaint in (("later", "state version 1, not 2"), ("text", "not a database")):
        with pytest.raises(InputError, match=complaint):
            Store(str(tmp_path / name), 1)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"version": 2}, "version"),
        ({"tsl": {}}, "did you mean 'tls'"),
        ({"routers": ["x"]}, "octets"),
        (None, "A.json:1: not valid JSON"),
    ],
)
def test_a_bad_configuration_gets_one_line(tmp_path, change, complaint):
    assert interqos("split", "demo", "-o", tmp_path).returncode == 0
    config = tmp_path / "A.json"
    config.write_text(json.dumps(json.loads(config.read_text()) | change) if change else "{")
    done = interqos("controller", config, env={**os.environ, "INTERQOS_TOKEN": "x"})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and complaint in done.stderr


@pytest.mark.parametrize(
    ("name", "complaint"),
    [(b"co\xfbt", r"A.json:\d+: the text is not UTF-8"), (b"price", "must be 'cost', not 'price'")],
)
def test_a_garbled_configuration_is_refused(tmp_path, name, complaint):
    assert interqos("split", "demo", "-o", tmp_path).returncode == 0
    config = tmp_path / "A.json"
    config.write_bytes(config.read_bytes().replace(b'"name": "cost"', b'"name": "' + name + b'"'))
    with pytest.raises(InputError, match=complaint):
        read_config(config)

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from support.labs import INCONCLUSIVE, host_state, in_lab, verified, without_bandwidth
from support.tools import ROOT, interqos, public_data

pytestmark = pytest.mark.lab


def mn(*arguments, program="mn", statuses=(0,)):
    plugin = interqos("mn-plugin").stdout.strip()
    done = interqos("isolate", program, "--custom", plugin, *arguments, cwd="/")
    assert done.returncode in statuses, done.stderr
    return done.stderr


@pytest.mark.parametrize("part", ["building", "living", "business", "examples", "hands", "ryus_apps"])
def test_what_people_do_with_mininet_and_ryu(part):
    assert in_lab("own_scripts.py", part) == {}


@pytest.mark.soak
def test_each_kind_of_damage_is_put_back_by_itself():
    assert in_lab("own_scripts.py", "hands", "one by one") == {}


@pytest.mark.parametrize("part", ["settings", "odd_networks"])
def test_what_else_they_do(part):
    assert in_lab("habits.py", part) == {}


def test_ryus_own_apps_on_genuine_ryu(monkeypatch):
    monkeypatch.setenv("INTERQOS_CONTROLLER_PYTHON", str(ROOT / ".venv-ryu" / "bin" / "python"))
    assert in_lab("own_scripts.py", "ryus_apps", "by name") == {}


@pytest.mark.soak
def test_the_topo_example():
    assert "['a1', 'a2', 'b1'] pass" in interqos("isolate", ROOT / "examples" / "two_domains.py").stdout


def test_a_script_in_its_own_namespaces_leaves_nothing(tmp_path):
    before = host_state()
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / "step_by_step.py"],
        capture_output=True,
        text=True,
        env={**os.environ, "TMPDIR": str(tmp_path)},
    )
    assert done.returncode == 0, done.stderr
    rates, delay, refusal = done.stdout.splitlines()
    assert 4 < float(re.search(r"[\d.]+", rates)[0]) < 8.5
    assert (delay, refusal) == ("10 ms", "bandwidth ≥ 6 Mbit/s cannot be met: the most on offer is 2 Mbit/s")
    assert (host_state(), os.listdir(tmp_path)) == (before, [])


def test_mn_on_a_built_in_topology_with_loops():
    assert "0% dropped (72/72 received)" in mn("--topo", "torus,3,3", "--test", "pingall", program="/usr/bin/mn")


def test_mn_verifies_a_scenario(tmp_path):
    scenario = without_bandwidth(tmp_path)
    ours = ("--link", "qos", "--switch", "qos", "--controller", "qos")
    said = mn("--topo", f"qos,scenario={scenario}", *ours, "--test", "qos", statuses=(0, INCONCLUSIVE))
    assert re.search(r"\*\*\* quick: (pass|inconclusive): a1 a2 b1", said)


@pytest.mark.soak
def test_mn_iperf_with_link_options():
    output = mn("--topo", "linear,2", "--link", "qos,bw=5", "--switch", "qos", "--controller", "qos", "--test", "iperf")
    assert 3 < float(re.search(r"Results: \['([\d.]+) Mbits", output)[1]) < 5.3


@pytest.mark.soak
def test_mn_verifies_the_demo():
    assert re.findall(r"\*\*\* \w+: (\w+):", mn("--topo", "qos,scenario=demo", "--test", "qos")) == ["pass"] * 5


def test_isolate_keeps_mns_clean_up_off_the_host():
    before = host_state()
    with tempfile.NamedTemporaryFile(dir="/tmp", suffix=".log") as log:
        script = f"rm -f {log.name}; test -w /proc/sys/fs/file-max || echo guarded; ovs-vsctl show && echo $$; exit 7"
        done = interqos("isolate", "sh", "-c", script)
        assert Path(log.name).exists()
    assert (done.returncode, done.stdout.split()[0], host_state()) == (7, "guarded", before)
    assert int(done.stdout.split()[-1]) < 100


@pytest.mark.soak
def test_geant_in_four_domains(tmp_path):
    interqos("import", public_data("zoo/Geant2012.gml"), "--domains", 4, "-o", tmp_path / "geant.yaml")
    report = verified(tmp_path / "geant.yaml", tmp_path)
    request = report["requests"][0]
    assert (report["pingall"]["received"], request["verdict"]) == (12, "pass"), request["checks"]


@pytest.mark.soak
def test_fifty_switches_with_a_users_app_and_scheme(tmp_path):
    (tmp_path / "mine.py").write_text("from interqos.agent.schemes.id_mcp import Brpc\nschemes = {'mine': Brpc}\n")
    own = ("--app", ROOT / "examples" / "port_monitor.py", "--scheme-file", tmp_path / "mine.py", "--scheme", "mine")
    report = verified("two-level,domains=5,switches=10,hosts=2", tmp_path, "h1", "h2", *own)
    assert (report["pingall"]["received"], report["requests"][0]["scheme"]) == (90, "mine")
    assert "port 1 sent" in (tmp_path / "logs" / "pceD3.log").read_text()

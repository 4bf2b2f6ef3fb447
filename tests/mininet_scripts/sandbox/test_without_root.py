import json
import os
import re
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pexpect
import pytest

from interqos.mininet_scripts.sandbox.user_namespace import why_forbidden
from support.labs import INCONCLUSIVE, assert_kept, descendants, host_state, without_bandwidth
from support.platforms import NOBODY, as_ordinary_user, in_a_fresh_clone, make_debian_13, need_user_namespaces
from support.tools import INTERQOS, ROOT

SMALL = ROOT / "tests" / "support" / "small.yaml"
SOMEBODY = NOBODY - 1


def run_as(user, folder, *command, **how):
    done = subprocess.run(as_ordinary_user(command, folder, user, **how), capture_output=True, text=True, timeout=600)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def verified_by_nobody(folder, *command):
    """An ordinary user gets no real-time priority, so no host is quiet enough to insist on a pass."""
    before, done = host_state(), run_as(NOBODY, folder, *INTERQOS, *command)
    assert done.returncode in (0, INCONCLUSIVE), done.stdout + done.stderr
    results = folder / "interqos-out" / "results.json"
    assert (results.stat().st_uid, host_state()) == (NOBODY, before)
    assert_kept(report := json.loads(results.read_text()), done.returncode, quiet=False)
    return report


@contextmanager
def lab_of(user, folder):
    """Gives the id that it prints."""
    program, *arguments = as_ordinary_user(
        [*INTERQOS, "lab", SMALL, "--out", tempfile.mktemp(dir=folder)], folder, user
    )
    with pexpect.spawn(program, arguments, encoding="utf-8", timeout=240) as lab:
        lab.expect(r"exec --lab (\d+)")
        lab_id = lab.match[1]
        lab.expect("mininet> ")
        yield lab_id
        family = descendants(lab.pid)
        lab.sendline("exit")
        lab.expect(pexpect.EOF)
    assert not any(Path(f"/proc/{pid}/ns/net").exists() for pid in family)


@pytest.mark.lab
class TestAnOrdinaryUser:
    @pytest.fixture(autouse=True)
    def allowed(self):
        need_user_namespaces()

    def test_verifies_a_scenario(self, tmp_path):
        report = verified_by_nobody(tmp_path, "verify", without_bandwidth(tmp_path), "--no-measure")
        assert report["pingall"]["received"] == 2 and report["requests"][0]["path"] == ["a1", "a2", "b1"]

    @pytest.mark.soak
    def test_runs_the_demo(self, tmp_path):
        report = verified_by_nobody(tmp_path, "demo")
        assert report["pingall"]["received"] == 12
        assert all(each["measured"]["throughput"] > 0.5 * rate for each, rate in zip(report["requests"], (5, 1, 6, 2)))

    def test_enters_only_their_own_labs(self, tmp_path_factory):
        homes = {user: tmp_path_factory.mktemp("home") for user in (NOBODY, SOMEBODY)}

        def visit(user, *words):
            return run_as(user, homes.get(user, tmp_path_factory.mktemp("root")), *INTERQOS, "exec", *words)

        with lab_of(NOBODY, homes[NOBODY]) as first, lab_of(SOMEBODY, homes[SOMEBODY]) as theirs:
            assert " 0% packet loss" in visit(NOBODY, "h1", "ping", "-c", 1, "h2").stdout
            assert visit(SOMEBODY, "ovs-vsctl", "list-br").stdout.split() == ["a1", "a2", "b1"]
            for stranger in (NOBODY, 0):
                refused = visit(stranger, "--lab", theirs, "true")
                assert refused.returncode == 2 and theirs not in refused.stderr
            assert run_as(NOBODY, homes[NOBODY], "ls", f"/proc/{theirs}/root/run/interqos").returncode
            with lab_of(NOBODY, homes[NOBODY]) as second:
                assert {*re.findall(r"--lab (\d+) \(.*?small", visit(NOBODY, "true").stderr)} == {first, second}
                assert visit(NOBODY, "--lab", second, "true").returncode == 0

    def test_runs_a_script_under_isolate_and_is_told_to(self, tmp_path):
        script = ROOT / "examples" / "step_by_step.py"
        done = run_as(NOBODY, tmp_path, *INTERQOS, "isolate", script)
        assert (done.returncode, done.stdout.splitlines()[1:2]) == (0, ["10 ms"]), done.stderr
        alone = subprocess.run(as_ordinary_user([INTERQOS[0], script], tmp_path), capture_output=True, text=True)
        assert "interqos isolate" in alone.stderr.splitlines()[-1]

    def test_hears_from_doctor_what_is_in_the_way(self, tmp_path):
        sound = run_as(NOBODY, tmp_path, *INTERQOS, "doctor")
        assert sound.returncode == 0 and "user namespace" in sound.stdout and "HTB" in sound.stdout
        if "absent: the lab" in sound.stdout:
            closed = run_as(NOBODY, tmp_path, *INTERQOS, "doctor", tun_mode=600)
            assert closed.returncode == 2 and "chmod 666 /dev/net/tun" in closed.stdout
        assert "with sudo" in run_as(NOBODY, tmp_path, *INTERQOS, "routers").stderr


@pytest.mark.lab
@pytest.mark.parametrize("command", ["demo", "doctor"])
def test_a_machine_that_forbids_user_namespaces_is_named(command, tmp_path):
    """The limit is that of a user namespace of the test's own, in which the command then runs as no user at all."""
    limited = 'echo 1 >/proc/sys/user/max_user_namespaces; exec unshare --user "$@"'
    words = ["unshare", "--map-root-user", "sh", "-c", limited, "-", *INTERQOS, command]
    done = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)
    said = done.stdout + done.stderr
    assert (done.returncode, os.listdir(tmp_path)) == (2, []) and "Nothing is missing" not in said
    assert "needs a user namespace" in said.splitlines()[-1] and "sudo" in said.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        (
            "kernel/apparmor_restrict_unprivileged_userns",
            1,
            "AppArmor forbids.*apparmor_restrict_unprivileged_userns=0",
        ),
        ("kernel/unprivileged_userns_clone", 0, "sysctl -w kernel.unprivileged_userns_clone=1"),
        ("user/max_user_namespaces", 0, "sysctl -w user.max_user_namespaces=[1-9]"),
        ("kernel/apparmor_restrict_unprivileged_userns", 0, r"refuses \(no way\).*--privileged"),
    ],
)
def test_the_setting_that_forbids_it_is_named(name, value, words, tmp_path):
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text(f"{value}\n")
    assert re.search(words, why_forbidden("no way", tmp_path))


@pytest.mark.lab
@pytest.mark.soak
def test_a_fresh_debian_13(tmp_path):
    """Nobody comes first, while the machine still has none of the lab's packages."""
    need_user_namespaces()
    make_debian_13(root := tmp_path / "debian")
    for user, command in ((NOBODY, "demo"), (0, "demo"), (0, "routers")):
        packages = (root / "var/lib/dpkg/status").read_text()
        done = in_a_fresh_clone(root, ["./run", command], user)
        assert done.returncode == 0, done.stdout + done.stderr
        assert len(re.findall(r"(?m) pass$|^  ok: ", done.stdout)) == {"demo": 4, "routers": 9}[command]
        assert ((root / "var/lib/dpkg/status").read_text() == packages) == (user == NOBODY)

"""Running real labs from tests. Each runs in a process of its own, because it leaves the test's namespaces."""

import json
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from support.tools import ROOT, interqos

INCONCLUSIVE = 3
# For a test of a shared lab's longer run, which only the soak makes.
only_in_the_soak = pytest.mark.parametrize("quiet", [pytest.param("quiet", marks=pytest.mark.soak)], indirect=True)


def verified(scenario, out, *arguments, quiet=True, **options):
    """The JSON of one run of `verify`, in which nothing failed and, on a quiet host, everything passed."""
    done = interqos("verify", scenario, "--out", out, "--json", *arguments, **options)
    assert done.stdout, done.stderr
    assert_kept(report := json.loads(done.stdout), done.returncode, quiet)
    return report


def assert_kept(report, status, quiet):
    """Noise may leave a verdict open. It cannot fail a check, or touch those of the rules, meters and queues."""
    found = [each for each in report["requests"] if each["found"]]
    missed = [(each["name"], check) for each in found for check in each["checks"] if check["verdict"] != "pass"]
    assert status == (INCONCLUSIVE if missed else 0), missed
    assert [check for _, check in missed if quiet or check["verdict"] == "fail"] == []
    assert report["capture"]["violations"] == []
    for each in found:
        wanted = {"path", "shaping"} | ({"meters", "queues"} if each["measured"]["throughput"] is not None else set())
        assert wanted <= {check["name"] for check in each["checks"] if check["verdict"] == "pass"}, each["checks"]


def without_bandwidth(folder):
    """small.yaml with a request that needs only probes, and so is measured in a second."""
    (folder / "idle.yaml").write_text(
        (ROOT / "tests" / "support" / "small.yaml").read_text().replace("bandwidth: 1, ", "")
    )
    return folder / "idle.yaml"


def in_lab(script, *arguments):
    """Run one of tests/support/scripts, and return the JSON that it prints."""
    command = [sys.executable, ROOT / "tests" / "support" / "scripts" / script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def descendants(pid):
    parents = {}
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            parents[int(stat.parent.name)] = int(stat.read_text().rpartition(")")[2].split()[1])
    family = [pid]
    for member in family:
        family += [child for child, parent in parents.items() if parent == member]
    return family[1:]


# All that Mininet's fixLimits would change, and what the lab changes inside its own namespaces.
SYSCTLS = (
    "fs/file-max",
    "kernel/pty/max",
    "net/core/*mem_max",
    "net/core/netdev_max_backlog",
    "net/ipv4/tcp_?mem",
    "net/ipv4/neigh/default/gc_thresh?",
    "net/ipv4/route/max_size",
    "net/ipv6/conf/all/disable_ipv6",
)


def host_state():
    files = [file for name in SYSCTLS for file in Path("/proc/sys").glob(name)] + [Path("/proc/self/mountinfo")]
    folders = ["/sys/class/net", "/run/netns", "/run/openvswitch", "/run/interqos", "/etc/openvswitch"]
    return (
        [file.read_text() for file in files],
        [sorted(os.listdir(folder)) for folder in folders if Path(folder).exists()],
    )

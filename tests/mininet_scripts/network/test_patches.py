"""Mininet's classes are changed only while a QosNet lives."""

import subprocess
import sys

import pytest
from mininet.link import Link
from mininet.node import OVSSwitch

from interqos.mininet_scripts.network.classes.patches import mininet_patched
from support.labs import in_lab
from support.tools import ROOT


def test_an_import_leaves_every_class_of_mininet_as_it_was():
    script = ROOT / "tests" / "support" / "scripts" / "untouched.py"
    done = subprocess.run([sys.executable, script, "importing"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.lab
def test_so_do_a_stop_a_failed_start_and_two_networks_at_once():
    assert in_lab("untouched.py", "living") == {}


def test_another_kind_of_switch_keeps_mininets_methods_meanwhile():
    plain, said = OVSSwitch.__new__(OVSSwitch), []
    plain.name, plain.cmd = "s1", lambda *words: said.append(words)
    with mininet_patched():
        plain.dpctl("dump-flows")
    assert said == [("ovs-ofctl", "dump-flows", plain)]


def test_the_patches_go_after_an_error():
    stock = Link.__init__
    with pytest.raises(KeyError), mininet_patched():
        assert Link.__init__ is not stock
        raise KeyError
    assert Link.__init__ is stock

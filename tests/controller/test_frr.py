"""Real FRR against real controllers and switches."""

import pytest

from support.tools import interqos, interqos_json, need_program, tshark

pytestmark = pytest.mark.lab


def test_frr_gets_paths_through_a_cut_and_two_crashes(tmp_path):
    need_program("/usr/lib/frr/pathd")
    seen, capture = interqos_json("routers", "--out", tmp_path), tmp_path / "control.pcap"
    assert [step["ok"] for step in seen["steps"]] == [True] * 9
    assert "b3" in seen["steps"][0]["seen"] and "b5" in seen["steps"][3]["seen"]
    assert {"PCReq", "PCRep", "PCRpt", "PCUpd", "PCInitiate"} <= seen["capture"]["pcep"].keys()
    assert tshark(capture, "pcep.msg == 11") and not tshark(capture, "pcep && _ws.malformed")
    story = interqos("pcap", capture, "--scenario", "demo")
    assert story.returncode == 0 and story.stdout.count("Session of") == 3
    assert "PCUpd: video-main" in story.stdout and "PCRpt: the end of synchronisation" in story.stdout
    assert not any("ERROR" in log.read_text() or "put back" in log.read_text() for log in tmp_path.glob("logs/pce*"))

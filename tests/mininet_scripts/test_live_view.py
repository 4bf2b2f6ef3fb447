import socket
from http.client import HTTPConnection
from pathlib import Path

import pexpect
import pytest
from playwright.sync_api import expect

from support.browser import HOSTILE, assert_legible, open_page
from support.tools import INTERQOS

pytestmark = pytest.mark.lab
expect.set_options(timeout=120_000)


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    arguments = [*INTERQOS[1:], "lab", "demo", "--web", "--out", str(tmp_path_factory.mktemp("live"))]
    with pexpect.spawn(INTERQOS[0], arguments, encoding="utf-8", timeout=240) as lab:
        lab.expect(r"(http://127.0.0.1:(\d+)/\?token=(\S+))\s")
        yield lab.match.groups()
        lab.sendline("exit")
        lab.expect(pexpect.EOF)
        assert "Traceback" not in lab.before


def test_request_verify_cut_restore_and_release(view):
    with open_page(view[0]) as page:
        row, link = page.locator("#reservations tr"), page.locator("#links tr", has_text="b1 – b3")
        page.select_option("[name=to]", "h2")
        for name, value in (("bandwidth", "3"), ("delay", "22"), ("name", HOSTILE)):
            page.fill(f"[name={name}]", value)
        page.get_by_role("button", name="Request").click()
        expect(row).to_contain_text(f"{HOSTILE}installed")
        expect(link).to_contain_text("3 of 10")
        assert page.locator("img").count() == 0 and page.locator(".route").count() == 1
        assert_legible(page)
        row.get_by_text("Verify").click()
        expect(link.locator("td").nth(3)).not_to_have_text("0")
        expect(page.locator("#news")).to_contain_text("Verdict: ")
        assert "fail" not in page.inner_text("#news")
        link.get_by_text("Cut").click()
        expect(row).to_contain_text("b1 → b5")
        link.get_by_text("Restore").click()
        expect(link).to_contain_text("up")
        row.get_by_text("Release").click()
        expect(row).to_have_count(0)


def test_it_is_on_loopback_needs_its_token_and_ignores_other_sites(view):
    _, port, token = view

    def status(path, **headers):
        connection = HTTPConnection("127.0.0.1", int(port))
        connection.request("GET", path, headers=headers)
        return connection.getresponse().status

    bearer = {"Authorization": f"Bearer {token}"}
    assert [status("/"), status("/api/state"), status(f"/api/state?token={token}"), status("/api/state", **bearer)] == [
        401,
        401,
        401,
        200,
    ]
    assert status("/api/state", Origin="http://elsewhere.example", **bearer) == 403
    assert status(f"/?token={token}", Host=f"elsewhere.example:{port}") == 403
    bound = {
        row.split()[1][:8]
        for row in Path("/proc/net/tcp").read_text().splitlines()
        if row.split()[1].endswith(f":{int(port):04X}")
    }
    assert bound == {socket.inet_aton("127.0.0.1")[::-1].hex().upper()}

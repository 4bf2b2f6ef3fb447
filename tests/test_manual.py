"""Follows each page as its reader would: saves its files, and types its commands in order."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from textwrap import dedent

import click
import pexpect
import pytest

from interqos.cli.main import COMMANDS
from interqos.cli.main import interqos as group
from support.tools import INTERQOS, ROOT

PAGES = {page.name: page.read_text() for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}
OF_THE_SCRIPT = ("test", "soak", "lint", "setup", "benchmark")


def commands(text):
    blocks = re.findall(r"^ *```sh\n(.*?)^ *```", text, re.MULTILINE | re.DOTALL)
    return [line for block in blocks for line in dedent(block).replace("\\\n", "").splitlines()]


def is_long(line):
    return bool(
        re.search(r"sudo |\./run (controller|study|benchmark|demo|verify|lab|exec|isolate|crosscheck|doctor)\b", line)
    )


def play(name, folder, wanted):
    """Gives what the last command printed. `./run test` is left out, since it is what runs this."""
    text, printed = PAGES[name], ""
    for file, content in re.findall(r"(?s)[Ss]ave (?:this|it) as\s`(\S+)`[^`]*(?:`\w+`[^`]*)*```\w+\n(.*?)```", text):
        (folder / file).write_text(content)
    (folder / "examples").symlink_to(ROOT / "examples")
    benchmark = (
        f'[ "$1" = benchmark ] && shift && cd {shlex.quote(str(ROOT))} && exec {sys.executable} -m benchmarks "$@"'
    )
    (folder / "run").write_text(f'#!/bin/sh\n{benchmark}\nexec {shlex.join(INTERQOS)} "$@"\n')
    (folder / "run").chmod(0o755)
    typed = "".join(f"{line}\n" for line in re.findall(r"^mininet> (.*)", text, re.MULTILINE))
    for line in (line.removeprefix("sudo ") for line in commands(text) if wanted(line) and "./run test" not in line):
        if "until Ctrl-C" in line:  # in namespaces of its own, so that its ports are free
            line = f"./run isolate timeout --signal=INT 8 env {line.partition('#')[0]}; [ $? = 124 ] && echo stopped"
        with ExitStack() as stack:
            if "./run exec" in line:
                stack.enter_context(running_lab(folder))
            done = subprocess.run(["bash", "-c", line], cwd=folder, input=typed, capture_output=True, text=True)
        allowed = (0, 1) if "benchmark" in line else (int(bool(re.search("# (refused|it misses)", line))),)
        assert done.returncode in allowed and not re.search("Traceback|qos: ", done.stderr), (line, done.stderr)
        assert done.stdout or "./run import" in line or "isolate mn" in line, line
        printed = done.stdout
    return printed


@contextmanager
def running_lab(folder):
    with pexpect.spawn(str(folder / "run"), ["lab", "demo"], cwd=folder, encoding="utf-8", timeout=240) as lab:
        lab.expect("mininet> ")
        yield
        lab.sendline("exit")
        lab.expect(pexpect.EOF)


@pytest.mark.parametrize("name", [name for name in PAGES if not all(map(is_long, commands(PAGES[name])))])
@pytest.mark.slow
def test_the_quick_commands(name, tmp_path):
    play(name, tmp_path, lambda line: not is_long(line))


@pytest.mark.lab
@pytest.mark.soak
def test_the_tutorials_lab(tmp_path):
    session = play("tutorial.md", tmp_path, is_long)
    assert re.findall(r"installed +(a1 .*)", session) == ["a1 b1 b3 c1", "a1 b1 b4 c1"]


@pytest.mark.parametrize("name", [name for name in PAGES if any(map(is_long, commands(PAGES[name])))])
@pytest.mark.lab
@pytest.mark.soak
def test_every_command(name, tmp_path):
    play(name, tmp_path, lambda _: True)


def test_a_wrong_command_is_noticed(tmp_path, monkeypatch):
    monkeypatch.setitem(PAGES, "x", "```sh\n./run route demo --fast\n```")
    with pytest.raises(AssertionError, match="No such option"):
        play("x", tmp_path, lambda _: True)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_opens_with_its_purpose_and_an_example(name):
    _, opening, rest = PAGES[name].split("\n\n", 2)
    assert opening[0].isalpha() or opening[0] == "`"
    assert "```" in "\n".join(rest.splitlines()[:14])


@pytest.mark.slow
def test_commands_named_in_passing_exist_with_their_flags():
    for command, rest in re.findall(r"`(?:sudo )?(?:\./run|interqos) ([a-z-]+)([^`]*)`", "".join(PAGES.values())):
        assert command in (*COMMANDS, *OF_THE_SCRIPT)
        if command in COMMANDS:
            flags = {flag for each in group.get_command(click.Context(group), command).params for flag in each.opts}
            assert {*re.findall(r" (--?[a-z-]+)", rest)} <= flags, (command, rest)

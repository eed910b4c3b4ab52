"""Help, --quiet and --verbose, Tab completion and the demo."""

import shlex
import subprocess
from pathlib import Path

import pytest
from helpers import distance, put, run, shown, tool

from graypoint.cli.arguments import build_parser
from graypoint.version import __version__

COMMANDS = next(each.choices for each in build_parser()._actions if isinstance(each.choices, dict))


def test_version():
    assert run("--version").stdout == f"graypoint {__version__}\n"


@pytest.mark.parametrize("command", COMMANDS)
def test_each_commands_help_has_examples_that_it_accepts(command):
    examples = COMMANDS[command].format_help().partition("examples:\n")[2].splitlines()
    assert examples
    for example in examples:
        program, *arguments = shlex.split(example.partition(">")[0])
        assert (program, arguments[0]) == ("graypoint", command)
        build_parser().parse_args(arguments)


@pytest.mark.slow
@pytest.mark.parametrize("command", [["correct", "inbox"], ["watch", "--once"]])
def test_quiet_leaves_only_failures_and_verbose_says_more(command):
    put("inbox/a.jpg")
    put("inbox/notes.txt", "text")
    put("config.yaml", "settle_seconds: 0")
    done = run(*command, "--quiet")
    assert (done.stdout, done.stderr, Path("outbox/a.jpg").exists()) == ("", "", True)
    put("inbox/broken.jpg", b"no photo")
    done = run("-q", *command, status=1)
    assert (done.stdout, ["broken.jpg" in line for line in done.stderr.splitlines()]) == ("", [True])
    said = run(*command, "--verbose", "--redo", status=1).stderr
    assert all(each in said for each in ("model=local-gray-world", "started a.jpg: auto", "notes.txt: it is not")), said
    assert '"photos"' in run("status", "--json", "--quiet").stdout


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("graypoint co", {"correct", "completion"}),
        ("graypoint correct --sho", {"--shoot"}),
        ("graypoint watch --model l", {"learned", "local-gray-world"}),
        ("graypoint pick par", {"party"}),
    ],
)
def test_bash_completes_commands_flags_models_and_folders(typed, offered):
    put("party/a.jpg")
    put("script", run("completion", "bash").stdout)
    words = typed.split()
    press_tab = f"""source ./script; COMP_WORDS=({typed}); COMP_CWORD={len(words) - 1}
        $(complete -p graypoint | sed 's/.*-F \\([^ ]*\\).*/\\1/'); echo "${{COMPREPLY[@]}}" """
    assert set(subprocess.check_output([tool("bash"), "-c", press_tab], text=True).split()) == offered


@pytest.mark.slow
def test_the_demo_replaces_only_its_own_photos():
    run("demo")
    run("demo", "--model", "gray-world")
    assert distance(shown("demo/before.jpg"), shown("demo/after.jpg")) > 5
    put("mine/shoot/3.jpg")
    assert "would be lost" in run("demo", "-o", "mine", status=2).stderr
    assert not Path("mine/before.jpg").exists()

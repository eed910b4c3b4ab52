"""Reads the manual's pages, and follows one as a reader would."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

from helpers import ROOT, eventually, tool

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "models" / "MODEL_CARD.md"]
_BLOCK = re.compile(r"^ *```(\w*)\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
_RUNS_UNTIL_STOPPED = re.compile(r"(make (run|pick)|graypoint (pick|watch(?!.*--once)))\b")
_INSTALL_SECONDS = 900


def blocks(page):
    return _BLOCK.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return _BLOCK.sub("", page.read_text(encoding="utf-8"))


def follow(page, environment, instead):
    """Runs each shell and Python block here. A `text` block is what the block before it must have printed.

    `instead` maps the start of a command to one that takes its place.
    """
    activated = ""
    program = ""
    printed = ""
    for language, text in blocks(page):
        assert language in ("sh", "python", "text"), f"{page.name} has a block that nothing checks"
        if language == "sh":
            printed = ""
            for line in text.splitlines():
                line = next((other for start, other in instead.items() if line.startswith(start)), line)
                printed += _shell(activated + line, environment, bool(_RUNS_UNTIL_STOPPED.match(line)))
                activated += f"{line}\n" if line.startswith("source ") else ""
        elif language == "python":
            Path("program.py").write_text(program := program + text, encoding="utf-8")
            printed = _shell(f"{activated}python program.py", environment, False)
        else:
            for line in text.splitlines():
                assert re.search(_as_pattern(line), printed), f"{line!r} is not in:\n{printed}"


def _as_pattern(line):
    """Another processor may round a colour or a confidence the other way, and the clock moves on."""
    stamp, rest = re.fullmatch(r"(\d{4}-\d\d-\d\d [\d:]{8} |)(.*)", line).groups()
    varying = r"\\#[0-9a-f]{6}|\d\d(?=%)|[01]\\\.\d\d"
    return re.sub(r"\d", r"\\d", stamp) + re.sub(varying, r"#?[\\w.]+", re.escape(rest))


def _shell(script, environment, runs_until_stopped):
    log = Path("terminal.log")
    with log.open("w") as file, _started([tool("bash"), "-ec", script], environment, file) as process:
        if runs_until_stopped:
            eventually(lambda: "Ctrl-C stops" in log.read_text() or process.poll() is not None, _INSTALL_SECONDS)
            assert process.poll() is None, log.read_text()
            os.killpg(process.pid, signal.SIGINT)
        status = process.wait(_INSTALL_SECONDS)
    assert status in ((0, 130, -signal.SIGINT) if runs_until_stopped else (0,)), f"{script}\n{log.read_text()}"
    assert "Traceback" not in log.read_text(), log.read_text()
    return log.read_text()


@contextmanager
def _started(command, environment, file):
    process = subprocess.Popen(
        command,
        env=environment,
        stdout=file,
        stderr=file,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it as ignored
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def terminal(*paths, **variables):
    """An environment with these folders first on the PATH, a browser that does nothing, and no trace of `make test`."""
    kept = {
        name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "MFLAGS", "ARGS", "PYTEST"))
    }
    return kept | {"PATH": os.pathsep.join([*map(str, paths), os.environ["PATH"]]), "BROWSER": "true", **variables}


TEST_TOOLS = Path(sys.executable).parent

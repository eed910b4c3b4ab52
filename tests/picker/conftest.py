import subprocess

import pytest
from helpers import COMMAND


@pytest.fixture
def start_picker(daemon):
    """Starts `graypoint pick`, and gives its process, with the `address` and the `greeting` that it printed."""
    processes = []

    def start_picker(*arguments, **options):
        command = [*COMMAND, "pick", "--no-browser", *arguments]
        processes.append(
            process := subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)
        )
        process.address, process.greeting = process.stdout.readline().split()[1], process.stdout.readline()
        return process

    yield start_picker
    for process in processes:
        process.terminate()
        assert "Traceback" not in process.communicate(timeout=20)[1]
        assert process.returncode in (0, 130)

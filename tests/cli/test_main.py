import shlex
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from chainshift.cli.main import app

COMMANDS = typer.main.get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_help_gives_an_example_whose_options_exist(name):
    shown = CliRunner().invoke(app, [name, "--help"]).stdout
    assert "Example:" in shown
    words = shlex.split(COMMANDS[name].help.partition("Example:")[2])
    assert words[words.index("chainshift") + 1] == name
    known = {option for parameter in COMMANDS[name].params for option in (*parameter.opts, *parameter.secondary_opts)}
    assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known


def test_starting_imports_nothing_heavy():
    script = "import sys, chainshift.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"docker", "matplotlib", "mininet", "networkx", "numpy", "os_ken", "pyscipopt", "scapy"} & set(loaded)

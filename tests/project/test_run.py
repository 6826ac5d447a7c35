"""How `./run` sets up its environment, with stand-ins for Python that download nothing."""

import shutil
import subprocess
import sys

import pytest

TOOLS = ("bash", "cat", "cksum", "dirname", "find", "ln", "mkdir", "rm", "sed", "sleep", "tail", "tr")
PYTHON = """\
#!/bin/sh
case "$*" in
*version_info*) echo {version} ;;
*fcntl*) exec "{real}" "$@" ;;
"-m venv "*) echo {version} >>"{folder}/made"; mkdir -p "$3/bin"; ln -s "$0" "$3/bin/python"; ln -s "$0" "$3/bin/uv" ;;
"-m pip "*) {install} ;;
esac
"""


class Machine:
    """A copy of `run`, and a PATH that holds no Python until one is added."""

    def __init__(self, root, folder):
        self.folder = folder
        shutil.copy(root / "run", folder)
        for name in ("requirements.txt", "pyproject.toml", ".git"):
            (folder / name).touch()
        (folder / "bin").mkdir()
        for tool in TOOLS:
            (folder / "bin" / tool).symlink_to(shutil.which(tool))

    def add_python(self, name, version, install="true"):
        path = self.folder / "bin" / name
        path.write_text(PYTHON.format(version=version, real=sys.executable, folder=self.folder, install=install))
        path.chmod(0o755)
        return path

    def start(self):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        environment = {"PATH": str(self.folder / "bin")}
        return subprocess.Popen(["bash", "run", "bash", "-c", "echo ran"], cwd=self.folder, env=environment, **pipes)

    def run(self):
        return self.start().communicate()[0]

    def made(self):
        """The version behind each environment that has been made."""
        return (self.folder / "made").read_text().split()


@pytest.fixture
def machine(root, tmp_path):
    return Machine(root, tmp_path)


@pytest.mark.parametrize("default", ["3.8", "3.99"])
def test_supported_python_is_found_beside_another_and_is_set_up_once(machine, default):
    machine.add_python("python3", default)
    machine.add_python("python3.12", "3.12")
    assert machine.run().endswith("ran\n") and machine.run() == "ran\n"
    assert machine.made() == ["3.12"]


@pytest.mark.parametrize("version", ["3.8", "3.99"])
def test_unsupported_python_is_named_before_anything_is_installed(machine, version):
    machine.add_python("python3", version)
    printed = machine.run()
    assert f"python3 is {version}" in printed and "environment.yml" in printed
    assert not (machine.folder / ".venv").exists()


def test_environment_is_made_again_when_its_python_has_gone(machine):
    first = machine.add_python("python3.11", "3.11")
    machine.add_python("python3.12", "3.12")
    machine.run()
    first.unlink()
    assert machine.run().endswith("ran\n") and machine.made() == ["3.11", "3.12"]


def test_failed_setup_names_its_log_and_is_tried_again(machine):
    machine.add_python("python3", "3.11", install='echo "first line\n\n\n\n\nlast line"; exit 1')
    printed = machine.run()
    assert "last line" in printed and "first line" not in printed and "setup.log" in printed
    machine.add_python("python3", "3.11")
    assert machine.run().endswith("ran\n")


def test_second_run_waits_for_the_environment_that_the_first_is_making(machine):
    go = machine.folder / "go"
    machine.add_python("python3", "3.11", install=f'until [ -e "{go}" ]; do sleep 0.05; done')
    try:
        first = machine.start()
        assert "Setting up" in first.stdout.readline()
        second = machine.start()
        assert "Waiting for another ./run" in second.stdout.readline()
    finally:
        go.touch()
    assert first.communicate()[0] == second.communicate()[0] == "ran\n"
    assert machine.made() == ["3.11"]


@pytest.mark.parametrize("theirs", ["folder", "link"])
def test_somebody_elses_environment_is_left_alone(machine, theirs):
    environment = machine.folder / (".venv" if theirs == "folder" else "other")
    environment.mkdir()
    (environment / "precious").touch()
    if theirs == "link":
        (environment / "stamp").write_text("another checkout")
        (machine.folder / ".venv").symlink_to(environment)
    machine.add_python("python3", "3.11")
    assert "Setting up .venv-cfolab" in machine.run() and (environment / "precious").exists()

"""Build a Python environment with dolfinx, by default .venv from environment.yml.

It needs only the standard library of Python 3.9 or later. The environment works with no activation.
"""

import argparse
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import urllib.parse
import urllib.request
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONDA_TOOLS = ("micromamba", "mamba", "conda")
RATTLER = "py-rattler==0.23.2"
"""Its interface still changes. Later releases do not run on the Python 3.9 of macOS."""
PIP = "pip-25.0.1-py3-none-any.whl"
"""For a Python that has no pip, as on Debian and Ubuntu."""
ELSEWHERE = "Get dolfinx from conda, Spack or Docker, and run 'pip install .' in that environment."

INSTALL_WITH_RATTLER = """
import asyncio, sys
from rattler import VirtualPackage, install, solve

async def create(prefix, *specs):
    records = await solve(["conda-forge"], specs, virtual_packages=VirtualPackage.detect())
    await install(records, prefix, show_progress=False)

asyncio.run(create(*sys.argv[1:]))
"""
CAN_RUN_THE_WHEEL = """
import ensurepip, os, sys, sysconfig, venv
headers = os.path.join(sysconfig.get_paths()["include"], "Python.h")
sys.exit(sys.version_info < (3, 12) or not os.path.exists(headers))
"""
FIND_THE_COMPILER = (
    "import os, sys; "
    "tools, path = os.path.join(sys.prefix, 'bin'), os.environ.get('PATH', os.defpath); "
    "os.environ['PATH'] = path if tools in path.split(':') else tools + ':' + path\n"
)
"""A line of a .pth file, which Python runs as it starts."""
ACTIVATE = """\
# Use with "source", in bash or zsh. "deactivate" undoes it.
if typeset -f deactivate >/dev/null; then deactivate; fi
_PATH_BEFORE=$PATH
_PS1_BEFORE=${{PS1-}}
export VIRTUAL_ENV={prefix}
export PATH="$VIRTUAL_ENV/bin:$PATH"
PS1="({name}) ${{PS1-}}"
deactivate() {{
    export PATH="$_PATH_BEFORE"
    PS1=$_PS1_BEFORE
    unset VIRTUAL_ENV _PATH_BEFORE _PS1_BEFORE
    unset -f deactivate
}}
"""


class SetupError(Exception):
    """A way of building the environment cannot go on."""


def run(*command, **environment):
    words = [str(word) for word in command]
    if subprocess.run(words, env={**os.environ, **environment}).returncode:
        raise SetupError(f"{Path(words[0]).name} failed, as it says above")


def succeeds(*command):
    try:
        return subprocess.run(command, capture_output=True).returncode == 0
    except OSError:
        return False


def package_name(spec):
    return spec.split()[0]


def specifications(added, removed):
    """The dependencies in environment.yml. An added one replaces any of the same name."""
    listed = (ROOT / "environment.yml").read_text().split("\ndependencies:")[1]
    specs = [spec.strip() for spec in re.findall(r"(?m)^ +- ([^#\n]+)", listed)]
    dropped = {*removed, *map(package_name, added)}
    return [spec for spec in specs if package_name(spec) not in dropped] + added


def build_from_conda_forge(prefix, specs):
    tool = next(filter(None, map(shutil.which, CONDA_TOOLS)), None)
    print(f"Building {prefix.name} from conda-forge with {tool or RATTLER}", flush=True)
    if tool:
        channel = ["--override-channels", "--channel", "conda-forge"]
        run(tool, "create", "--yes", "--quiet", "--prefix", prefix, *channel, *specs)
    else:
        with tempfile.TemporaryDirectory() as folder:
            run(*pip_command(Path(folder)), "install", "--quiet", "--target", folder, RATTLER)
            run(sys.executable, "-c", INSTALL_WITH_RATTLER, prefix, *specs, PYTHONPATH=folder)

    packages = next(prefix.glob("lib/python3*/site-packages"))
    (packages / "find_the_compiler.pth").write_text(FIND_THE_COMPILER)
    activate = ACTIVATE.format(prefix=shlex.quote(str(prefix)), name=prefix.name)
    (prefix / "bin" / "activate").write_text(activate)
    satisfy_fem_extra(packages)


def pip_command(folder):
    if succeeds(sys.executable, "-m", "pip", "--version"):
        return [sys.executable, "-m", "pip"]
    index = "https://pypi.org/simple/pip/"
    try:
        with urllib.request.urlopen(index, timeout=60) as page:
            (link,) = re.findall(rf'href="([^"]*{re.escape(PIP)})[#"]', page.read().decode())
        with urllib.request.urlopen(urllib.parse.urljoin(index, link), timeout=60) as wheel:
            (folder / PIP).write_bytes(wheel.read())
    except (OSError, ValueError) as error:
        raise SetupError(f"this Python has no pip, and PyPI gave none ({error})") from None
    return [sys.executable, folder / PIP / "pip"]


def satisfy_fem_extra(packages):
    """Tell pip that dolfinx is here, so that the `fem` extra puts no wheel on top of it."""
    project = (ROOT / "pyproject.toml").read_text()
    name, version = re.search(r'(?m)^fem = \["(.+)==(.+)"\]', project).groups()
    record = packages / f"{name.replace('-', '_')}-{version}.dist-info"
    record.mkdir()
    (record / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n"
        "Summary: Not installed; conda-forge's fenics-dolfinx takes its place\n"
    )


def build_for_the_wheel(prefix):
    """An empty virtual environment, into which the `fem` extra then brings the wheel."""
    system = f"{platform.system()} {platform.machine()}"
    if system != "Linux x86_64":
        raise SetupError(f"the dolfinx wheel is for Linux x86-64, not {system}.\n{ELSEWHERE}")
    library, version = platform.libc_ver()
    if library != "glibc" or [int(part) for part in version.split(".")] < [2, 34]:
        raise SetupError(f"the dolfinx wheel needs glibc 2.34 or later.\n{ELSEWHERE}")
    compiler = os.environ.get("CC") or "gcc"
    if not shutil.which(compiler.split()[0]):
        raise SetupError(
            f"dolfinx compiles forms with a C compiler, and '{compiler}' was not found.\n"
            "Install one (on Debian or Ubuntu, 'apt install gcc'), or name it in CC."
        )
    for python in interpreters():
        if succeeds(python, "-c", CAN_RUN_THE_WHEEL):  # a pyenv shim may be on PATH and not run
            print(f"Building {prefix.name} for the dolfinx wheel with {python}", flush=True)
            run(python, "-m", "venv", "--clear", prefix)
            return
    raise SetupError(
        "found no Python 3.12 or later with venv and its C headers.\n"
        "Get one with 'uv python install 3.12', 'pyenv install 3.12' or\n"
        "'apt install python3.12-venv python3.12-dev', or name it: make demo PYTHON=/path/to/python"
    )


def interpreters():
    if os.environ.get("PYTHON"):
        return [os.environ["PYTHON"]]
    names = ("python3.12", "python3.13", "python3.14", "python3", "python")
    found = [shutil.which(name, path=folder) for name in names for folder in os.get_exec_path()]
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    found += sorted(pyenv.glob("versions/*/bin/python3"))
    if shutil.which("uv"):
        asked = subprocess.run(["uv", "python", "find", ">=3.12"], capture_output=True, text=True)
        found.append(asked.stdout.strip())
    return [python for python in found if python]


def remove_environment(prefix):
    if not prefix.exists():
        return
    if not any((prefix / mark).exists() for mark in ("conda-meta", "pyvenv.cfg")):
        sys.exit(f"Set-up cannot go on: {prefix} is not an environment; move it away.")
    shutil.rmtree(prefix)


def build(prefix, source, specs):
    remove_environment(prefix)
    if source != "wheel":
        try:
            build_from_conda_forge(prefix, specs)
            return
        except BaseException as error:
            shutil.rmtree(prefix, ignore_errors=True)
            if source == "conda-forge" or not isinstance(error, SetupError):
                raise
            print(
                f"conda-forge could not be used: {error}.\nFalling back on dolfinx-solver-real, a "
                f"third party's wheel. To try conda-forge again, delete {prefix.name}.",
                flush=True,
            )
    build_for_the_wheel(prefix)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", nargs="?", type=Path, default=ROOT / ".venv")
    parser.add_argument("--source", choices=["any", "conda-forge", "wheel"], default="any")
    parser.add_argument("--add", action="append", default=[], metavar="SPEC")
    parser.add_argument("--remove", action="append", default=[], metavar="NAME")
    args = parser.parse_args()
    try:
        build(args.prefix.resolve(), args.source, specifications(args.add, args.remove))
    except SetupError as error:
        sys.exit(f"Set-up cannot go on: {error}")

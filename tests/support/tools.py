"""Finds, or installs, what the tests need besides Python's packages: Chromium, Prometheus, PgBouncer, libfaketime."""

import fcntl
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

from playwright.sync_api import sync_playwright

TOOLS = Path(__file__).parents[2] / ".tools"
# The headless build comes first: it shows the same pages for a third of the processor time.
CHROMIUM_BUILDS = ("chromium-headless-shell", "chromium")


class MissingTool(Exception):
    """A program is not there and could not be installed."""


@cache
def chromium():
    from_debian = [partial(_debian_chromium, package) for package in CHROMIUM_BUILDS]
    return _provide("CUMPANA_CHROMIUM", "Chromium", _find_chromium, [*from_debian, _playwright_chromium])


@cache
def promtool():
    # Until Debian 13 it is part of the server's package.
    return _packaged("promtool", debian=("promtool", "prometheus"), homebrew="prometheus")


@cache
def prometheus():
    return _packaged("prometheus", debian=("prometheus",), homebrew="prometheus")


@cache
def pgbouncer():
    return _packaged("pgbouncer", debian=("pgbouncer",), homebrew="pgbouncer")


@cache
def libfaketime():
    def find():
        homes = (Path("/"), TOOLS / "debian-libfaketime")
        return next((str(path) for home in homes for path in home.glob("usr/lib/*/faketime/libfaketime.so.1")), None)

    return _provide("CUMPANA_LIBFAKETIME", "libfaketime", find, [partial(_unpack_from_debian, "libfaketime")])


def _packaged(name, debian, homebrew):
    installers = [
        *(partial(_unpack_from_debian, package) for package in debian),
        partial(_run, "brew", "install", homebrew),
    ]
    return _provide(f"CUMPANA_{name.upper()}", name, partial(_on_path, name, str(TOOLS / name)), installers)


def _provide(setting, name, find, installers):
    if chosen := os.environ.get(setting):
        if found := shutil.which(chosen):
            return found
        raise MissingTool(f"{setting} is {chosen!r}, which is not a program")
    if found := find():
        return found
    TOOLS.mkdir(exist_ok=True)
    failures = []
    with (TOOLS / "lock").open("w") as lock:
        # Tests may run in several processes, and the first one here installs for all.
        fcntl.flock(lock, fcntl.LOCK_EX)
        for install in installers:
            if found := find():
                return found
            try:
                install()
            except MissingTool as failure:
                failures.append(f"\n- {failure}")
    if found := find():
        return found
    raise MissingTool(f"{name} could not be installed. Put it on PATH, or its path in {setting}.{''.join(failures)}")


def _on_path(*names):
    return next(filter(None, map(shutil.which, names)), None)


def _find_chromium():
    macos = "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"
    if found := _on_path(*CHROMIUM_BUILDS, "chromium-browser", "google-chrome", macos):
        return found
    with sync_playwright() as playwright:
        return _on_path(playwright.chromium.executable_path)


def _debian_chromium(package):
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    _run(*as_root, "apt-get", "update")
    _run(*as_root, "apt-get", "install", "--yes", "--no-install-recommends", package, "fonts-dejavu-core")


def _playwright_chromium():
    _run(sys.executable, "-m", "playwright", "install", "--no-shell", "chromium")


def _unpack_from_debian(package):
    """Installing it would start a server. Package lists of our own need no root."""
    with tempfile.TemporaryDirectory(dir=TOOLS) as folder:
        Path(folder, "lists", "partial").mkdir(parents=True)
        apt = ["apt-get", "-o", f"Dir::State::Lists={folder}/lists", "-o", f"Dir::Cache={folder}"]
        _run(*apt, "update")
        _run(*apt, "download", package, cwd=folder)
        needs = _run("dpkg-deb", "--field", str(next(Path(folder).glob("*.deb"))), "Depends")
        if libraries := re.findall(r"\blib(?:c-?ares|event)[^\s,]*", needs):
            _run(*apt, "download", *libraries, cwd=folder)
        for archive in Path(folder).glob("*.deb"):
            _run("dpkg-deb", "--extract", str(archive), f"{folder}/unpacked")
        home = TOOLS / f"debian-{package}"
        shutil.rmtree(home, ignore_errors=True)
        Path(folder, "unpacked").replace(home)
    for program in home.glob("usr/*bin/*"):
        libraries = ":".join(f"$tools/{path.relative_to(TOOLS)}" for path in home.glob("usr/lib/*-linux-*"))
        run = f'LD_LIBRARY_PATH="{libraries}" exec "$tools/{program.relative_to(TOOLS)}" "$@"'
        draft = TOOLS / "draft"
        draft.write_text(f'#!/bin/sh\ntools=$(dirname "$0")\n{run}\n')
        draft.chmod(0o755)
        draft.replace(TOOLS / program.name)


def _run(*command, cwd=None):
    environment = os.environ | {"DEBIAN_FRONTEND": "noninteractive"}
    try:
        done = subprocess.run(
            command, cwd=cwd, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise MissingTool(f"{' '.join(command)}: {error}") from None
    if done.returncode:
        raise MissingTool(f"{' '.join(command)}: {(done.stderr or done.stdout).strip()[-300:]}")
    return done.stdout


if __name__ == "__main__":
    try:
        print(chromium(), prometheus(), promtool(), pgbouncer(), libfaketime(), sep="\n")
    except MissingTool as missing:
        sys.exit(str(missing))

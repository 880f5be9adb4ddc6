"""Finds, or installs, the two programs that the tests need besides Python's packages: Chromium and promtool."""

import fcntl
import os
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
    return _provide("CUMPANA_PROMTOOL", "promtool", _find_promtool, [_debian_promtool, _homebrew_promtool])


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


def _find_promtool():
    return _on_path("promtool", str(TOOLS / "promtool"))


def _debian_chromium(package):
    as_root = [] if os.geteuid() == 0 else ["sudo", "--non-interactive"]
    _run(*as_root, "apt-get", "update")
    _run(*as_root, "apt-get", "install", "--yes", "--no-install-recommends", package, "fonts-dejavu-core")


def _playwright_chromium():
    _run(sys.executable, "-m", "playwright", "install", "--no-shell", "chromium")


def _debian_promtool():
    """Unpack the package, since installing it would start a server. Package lists of our own need no root."""
    with tempfile.TemporaryDirectory(dir=TOOLS) as folder:
        Path(folder, "lists", "partial").mkdir(parents=True)
        apt = ["apt-get", "-o", f"Dir::State::Lists={folder}/lists", "-o", f"Dir::Cache={folder}"]
        _run(*apt, "update")
        try:
            _run(*apt, "download", "promtool", cwd=folder)
        except MissingTool:
            # Until Debian 13 it is part of the server's package.
            _run(*apt, "download", "prometheus", cwd=folder)
        _run("dpkg-deb", "--extract", str(next(Path(folder).glob("*.deb"))), f"{folder}/unpacked")
        unpacked = Path(folder, "unpacked", "usr", "bin", "promtool")
        if not unpacked.exists():
            raise MissingTool("the package that apt-get downloaded holds no promtool")
        unpacked.replace(TOOLS / "promtool")


def _homebrew_promtool():
    _run("brew", "install", "prometheus")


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


if __name__ == "__main__":
    try:
        print(chromium(), promtool(), sep="\n")
    except MissingTool as missing:
        sys.exit(str(missing))

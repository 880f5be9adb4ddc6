"""Kafka's jars: fetched once by name, and checked against pinned SHA-256 digests at every start."""

import hashlib
import os
import shutil
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from infra.embedded.errors import ServerError
from infra.embedded.processes.lock import FileLock

PARALLEL_FETCHES = 6


@dataclass(frozen=True)
class Jar:
    group: str
    artifact: str
    version: str
    sha256: str

    @property
    def filename(self) -> str:
        return f"{self.artifact}-{self.version}.jar"

    def matches(self, path: Path) -> bool:
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def pinned_jars() -> list[Jar]:
    jars = []
    for line in Path(__file__).with_name("jars.sha256").read_text().splitlines():
        if not line.startswith("#"):
            sha256, coordinates = line.split()
            group, artifact, version = coordinates.split(":")
            jars.append(Jar(group, artifact, version, sha256))
    return jars


def cache_folder() -> Path:
    return Path(os.environ.get("CUMPANA_CACHE") or platformdirs.user_cache_dir("cumpana")).resolve() / "jars"


def verified_paths(jars: Sequence[Jar], cache: Path, progress: Callable[[str], None]) -> list[Path]:
    """Where the jars lie, once any that are missing or damaged have been fetched."""

    def missing() -> list[Jar]:
        return [jar for jar in jars if not jar.matches(cache / jar.filename)]

    # A complete cache needs no lock, so it may be read-only.
    if missing():
        lock = FileLock(cache / "lock")
        try:
            if not lock.acquire(wait=False):
                progress("Waiting for another process that is fetching Kafka")
                lock.acquire(wait=True)
            if wanted := missing():
                _fetch_all(wanted, cache, progress)
        except OSError as error:
            raise ServerError(f"Cannot keep Kafka in {cache}: {error}. Set CUMPANA_CACHE to another folder.") from error
        finally:
            lock.release()
    return [cache / jar.filename for jar in jars]


def download(jar: Jar, folder: Path) -> Path:
    # Imported late: it is slow to load and only the first start needs it.
    from jgo.maven import MavenContext

    context = MavenContext(repo_cache=folder, timeout=30)
    return Path(context.project(jar.group, jar.artifact).at_version(jar.version).artifact().resolve())


def _fetch_all(jars: Sequence[Jar], cache: Path, progress: Callable[[str], None]) -> None:
    unverified = cache / "unverified"
    shutil.rmtree(unverified, ignore_errors=True)
    progress(f"Fetching Kafka (first start only): 0/{len(jars)} jars")
    pool = ThreadPoolExecutor(PARALLEL_FETCHES)
    try:
        fetches = [pool.submit(_fetch, jar, unverified, cache) for jar in jars]
        size = 0
        for count, fetch in enumerate(as_completed(fetches), 1):
            size += fetch.result().stat().st_size
            progress(f"Fetching Kafka (first start only): {count}/{len(jars)} jars, {size / 1e6:.1f} MB")
    finally:
        pool.shutdown(cancel_futures=True)
        shutil.rmtree(unverified, ignore_errors=True)


def _fetch(jar: Jar, unverified: Path, cache: Path) -> Path:
    try:
        path = download(jar, unverified)
    except (OSError, RuntimeError) as error:
        raise ServerError(f"Cannot fetch {jar.filename}; the first start needs the network: {error}") from error
    if not jar.matches(path):
        raise ServerError(f"Refused {jar.filename}: its SHA-256 is not the pinned {jar.sha256}")
    return path.replace(cache / jar.filename)

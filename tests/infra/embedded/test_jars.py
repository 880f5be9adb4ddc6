import hashlib
from dataclasses import replace
from pathlib import Path

import pytest

from infra.embedded import jars
from infra.embedded.errors import ServerError

CONTENT = b"the real thing"
JAR = jars.Jar("org.example", "thing", "1.0", hashlib.sha256(CONTENT).hexdigest())


@pytest.fixture
def downloads(monkeypatch: pytest.MonkeyPatch) -> list[jars.Jar]:
    asked = []

    def download(jar: jars.Jar, folder: Path) -> Path:
        asked.append(jar)
        folder.mkdir(exist_ok=True)
        (folder / jar.filename).write_bytes(CONTENT)
        return folder / jar.filename

    monkeypatch.setattr(jars, "download", download)
    return asked


def test_jar_with_a_wrong_checksum_is_refused_and_not_kept(tmp_path: Path, downloads: list[jars.Jar]) -> None:
    with pytest.raises(ServerError, match=r"Refused thing-1\.0\.jar"):
        jars.verified_paths([replace(JAR, sha256="0" * 64)], tmp_path, print)
    assert list(tmp_path.rglob("*.jar")) == []


def test_jar_is_fetched_again_only_when_damaged(tmp_path: Path, downloads: list[jars.Jar]) -> None:
    jars.verified_paths([JAR], tmp_path, print)
    [path] = jars.verified_paths([JAR], tmp_path, print)
    assert downloads == [JAR]
    path.write_bytes(b"damaged")
    jars.verified_paths([JAR], tmp_path, print)
    assert path.read_bytes() == CONTENT

"""The manual leads to files that exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("schemas", "handlers", "infra", "streams", "ops", "tests")
FILES = [f"/{path.relative_to(ROOT)}" for top in PACKAGES for path in (ROOT / top).rglob("*") if path.is_file()]


@pytest.mark.parametrize("page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_every_file_and_folder_that_a_page_names_exists(page):
    named = re.findall(rf"`(?:\.\./)?([a-z0-9_/]+\.py|(?:{'|'.join(PACKAGES)})/[a-z0-9_/]+)`", page.read_text())
    assert [name for name in named if not any(f"/{name}" in file for file in FILES)] == []

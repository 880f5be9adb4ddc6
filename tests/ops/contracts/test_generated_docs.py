from pathlib import Path

from tests.support.platform import cumpana


def test_the_contracts_and_the_page_on_topics_are_current():
    done = cumpana("schemas", "--check", Path(__file__).parents[3] / "docs", check=False)
    assert done.returncode == 0, done.stderr


def test_a_stale_contract_is_named(tmp_path):
    cumpana("schemas", tmp_path)
    (tmp_path / "contracts" / "topics" / "offers.json").write_text("{}")
    assert "offers.json; run `cumpana schemas" in cumpana("schemas", "--check", tmp_path, check=False).stderr

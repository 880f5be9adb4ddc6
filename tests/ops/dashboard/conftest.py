import pytest

from tests.support.browser import Dashboard


@pytest.fixture(scope="module")
def dashboard(tmp_path_factory):
    """A platform on the replay clock that has been sent nothing. Each module has its own, and so its own time."""
    with Dashboard(tmp_path_factory.mktemp("dashboard"), "replay") as running:
        yield running

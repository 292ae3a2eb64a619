import pytest
from hypothesis import HealthCheck, settings

from benchmarks.common import SHARED
from tests.browser import chromium, find_chromium
from tests.toy import Toy

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RESCUESIM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def utrecht():
    folder = SHARED / "utrecht"
    if not folder.is_dir():
        pytest.skip("the Utrecht data may not be redistributed; it belongs in $RESCUESIM_DATA")
    return folder


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        pytest.skip("there is no Chromium; install it, or name it in RESCUESIM_CHROMIUM")
    with chromium() as running:
        yield running


@pytest.fixture
def brief_confirmation(monkeypatch):
    """`optimize` compares its engines on 2,000 incidents, for tests that are about its search."""
    monkeypatch.setattr("rescuesim.studies.optimize.confirmation._SECONDS", 0.1)


@pytest.fixture
def toy(tmp_path):
    return Toy(tmp_path)

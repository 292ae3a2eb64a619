from contextlib import ExitStack

import pytest

from rescuesim.web.server import serving
from tests.toy import Toy
from tests.web.client import Client


@pytest.fixture
def town(tmp_path):
    """Both ambulances stand at A, which reaches P in time but not Q. B reaches both, C only Q."""
    (tmp_path / "town").mkdir()
    toy = Toy(tmp_path / "town").set(plans__current="plan.csv", run__duration="5 d")
    toy.places("sites", A=(0, 0), B=(9, 2), C=(22, 0), D=(4, -12))
    toy.places("demand", P=(2, 0), Q=(17, 0))
    toy.set(shifts__day={"start": "08:00", "end": "20:00"})
    return toy.write("plan.csv", "site,vehicle,count\nA,ambulance,2\n")


@pytest.fixture
def start(tmp_path):
    """Starts a server on a free port, after stopping the one before it."""
    with ExitStack() as running:

        def started(scenario, plans=None, engine="simpy"):
            running.close()
            server = serving(scenario, plans, port=0, out=tmp_path / "kept", engine=engine)
            return Client(running.enter_context(server).address)

        yield started


@pytest.fixture
def client(start, town):
    return start(town.path)

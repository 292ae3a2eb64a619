"""Starts and stops the what-if page's server."""

import socket
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from rescuesim.studies.common.inputs import Plans, ScenarioLike, named_plans, scenario_for
from rescuesim.studies.common.keywords import with_option_names
from rescuesim.studies.common.option_files import with_read
from rescuesim.web.meeting import Meeting
from rescuesim.web.variants import WHAT_IF, Variants
from rescuesim.web.workspace import WorkspaceFile, usual_folder
from scenarios.errors import InputError, InputWarning
from scenarios.imports import install_command
from scenarios.plan import Plan
from scenarios.world import World, build_world
from sim.compiled.cache import has_numba
from sim.engines import Engine, check_engine
from sim.model import Model

USUAL_PORT = 8765


class Served(NamedTuple):
    """A server that is running."""

    address: str
    meeting: Meeting


def _say(text: str) -> None:
    print(text, flush=True)


@with_option_names
@with_read
def serve(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    port: int | None = None,
    out: str | Path | None = None,
    seed: int | None = None,
    replications: int | None = None,
    duration: str | None = None,
    engine: Engine = "auto",
    say: Callable[[str], None] = _say,
) -> None:
    """Serve the what-if page on 127.0.0.1 until Ctrl-C, and `say` its address.

    The first of the `plans` is today's; by default that is the scenario's `current`. The plans
    made on the page are kept in the folder `out`, by default among the user's application data.
    """
    loaded = scenario_for(scenario, seed, replications, duration)
    with serving(loaded, plans, port=port, out=out, engine=engine, patience=0.2) as served:
        say(f"The what-if page is at {served.address}")
        say(f"Your plans are kept in {served.meeting.file.path}. Press Ctrl-C to stop.")
        with suppress(KeyboardInterrupt), warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # from here on, the page shows them
            while True:
                time.sleep(3600)


@contextmanager
def serving(
    scenario: ScenarioLike,
    plans: Plans = None,
    *,
    port: int | None = None,
    out: str | Path | None = None,
    engine: Engine = "auto",
    patience: float = 60.0,
) -> Iterator[Served]:
    """The server, on threads of its own. At the end, each gets `patience` seconds to stop."""
    try:
        uvicorn, app = import_module("uvicorn"), import_module("rescuesim.web.app")
    except ImportError as error:
        raise InputError(
            f"the what-if page needs {error.name}; install it with: {install_command('web')}"
        ) from None
    with _listening(port) as listener:
        host, port = listener.getsockname()
        meeting = _meeting(build_world(scenario_for(scenario)), plans, out, engine)
        try:
            config = uvicorn.Config(
                app.application(meeting, port),
                http="h11",
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                proxy_headers=False,
                server_header=False,
            )
            server = uvicorn.Server(config)
            thread = Thread(target=server.run, args=([listener],), name="server", daemon=True)
            thread.start()
            try:
                yield Served(f"http://{host}:{port}/", meeting)
            finally:
                server.should_exit = meeting.closed = True
                thread.join(patience + 0.3)  # it looks up from its work ten times a second
        finally:
            meeting.close(patience)


def _listening(port: int | None) -> socket.socket:
    """On the given port. By default on the usual one, or if that is taken on any."""
    from rescuesim.web.guards import HOST

    if port is None:
        with suppress(OSError):
            return socket.create_server((HOST, USUAL_PORT))
    elif not 0 <= port <= 65535:
        raise InputError(f"option port: {port} is no port; give a number from 0 to 65535")
    try:
        return socket.create_server((HOST, port or 0))
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(
            f"option port: cannot listen on port {port} ({reason}); choose another, or 0 for any"
        ) from None


def _meeting(world: World, plans: Plans, out: str | Path | None, engine: Engine) -> Meeting:
    check_engine(Model(world), engine)
    if engine == "auto":  # many questions will follow, so compiling always pays
        engine = "compiled" if has_numba() else "simpy"
    file = WorkspaceFile(Path(out) if out else usual_folder(world.scenario))
    return Meeting(Variants(world, _given(world, plans)), file, engine)


def _given(world: World, plans: Plans) -> dict[str, Plan]:
    """Today's first. The name of the plan on the map is kept free."""
    named = named_plans(world, plans)
    names = list(named) if plans is not None else sorted(named, key=lambda n: n != "current")
    return {name + " (given)" * (name == WHAT_IF): named[name] for name in names}

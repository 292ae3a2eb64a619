"""What the server refuses. Every request goes to the server that the test has started."""

import json
import sys

import psutil
import pytest

from rescuesim.cli import main
from rescuesim.web.guards import MOST_BYTES
from tests.web.client import JSON, post_at

MOVE = json.dumps({"do": "move", "post": post_at("A"), "to": "B"})


def refused(client, *request, **more):
    """The status and the words of a refusal, which must have changed nothing."""
    status, headers, content = client.ask(*request, **more)
    assert headers["Content-Type"] == "application/json"
    assert not client.state()["can_undo"]
    return status, json.loads(content)["error"]


def test_it_listens_on_loopback_alone(client):
    own = [c.laddr for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
    assert [ip for ip, port in own if port == client.port] == ["127.0.0.1"]


def test_a_foreign_host_is_refused(client):
    port = client.port
    for host in ("other.test", f"other.test:{port}", f"127.0.0.1.other.test:{port}", "localhost"):
        for request in (("GET", "/"), ("GET", "/api/state"), ("POST", "/api/edit", MOVE)):
            status, words = refused(client, *request, headers=JSON | {"Host": host})
            assert (status, "Host" in words) == (403, True)
    assert client.ask("GET", "/", headers={"Host": f"localhost:{port}"})[0] == 200


def test_a_foreign_origin_is_refused(client):
    own = client.address.rstrip("/")
    foreign = [{"Origin": o} for o in ("http://other.test", "null", own + "0", "http://127.0.0.1")]
    for header in [*foreign, {"Sec-Fetch-Site": "cross-site"}, {"Sec-Fetch-Site": "same-site"}]:
        for request in (("POST", "/api/edit", MOVE), ("GET", "/download/scenario.zip")):
            status, words = refused(client, *request, headers=JSON | header)
            assert (status, "Origin" in words) == (403, True)
    assert refused(client, "POST", "/api/edit", MOVE, {"Content-Type": "text/plain"})[0] == 415
    assert client.ask("POST", "/api/edit", MOVE, JSON | {"Origin": own})[0] == 200


def test_a_large_request_is_refused_whether_or_not_it_says_its_size(client):
    large = MOVE.ljust(MOST_BYTES + 1).encode()
    for body in (large, iter([large[:9000], large[9000:]])):
        assert refused(client, "POST", "/api/edit", body, JSON)[0] == 413
    assert client.ask("POST", "/api/edit", large[:-1], JSON)[0] == 200


def test_no_other_file_is_served(client, town):
    paths = ["/scenario.toml", "/../town/plan.csv", "/%2e%2e/town/plan.csv", f"/{town.path}"]
    paths += [
        "/download/sites.csv",
        "/download/../what-if.json",
        "/main.js",
        "/page.js/",
        "/app.py",
    ]
    for path in paths:
        assert refused(client, "GET", path) == (404, "there is nothing at this address")
    # On the command line, a plan's name may be a path. Here it may not.
    assert refused(client, "GET", f"/download/plan.csv?plan={town.folder / 'plan.csv'}")[0] == 422
    assert client.send("edit", {"do": "open", "name": str(town.folder / "plan.csv")})[0] == 422
    policy = client.ask("GET", "/")[1]["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_a_bad_request_gets_a_clear_answer(start, town):
    town.places("sites", A=(0, 0), B=(9, 2, {"capacity": 0}))
    client, here = start(town.path), post_at("A")
    cases = [
        ("", 400, "Invalid JSON"),
        (b"\xff\xfe", 400, "Invalid JSON"),
        ("[" * 5000, 400, "Invalid JSON"),
        ('{"do": "save", "name": "\\ud800"}', 400, "Invalid JSON"),
        ([], 400, "object"),
        ({"do": "fly"}, 400, "'fly'"),
        ({"do": "move", "to": "B"}, 400, "post: Field required"),
        ({"do": "undo", "all": True}, 400, "all: Extra"),
        ({"do": "save", "name": " "}, 400, "at least 1"),
        ({"do": "save", "name": "x" * 61}, 400, "at most 60"),
        ({"do": "save", "name": "a\x1b[2J"}, 400, "control character"),
        ({"do": "conditions", "conditions": {"demand": 1e9}}, 400, "demand"),
        ({"do": "conditions", "conditions": {"demand": float("nan")}}, 400, "demand"),
        ({"do": "conditions", "conditions": {"stress": "surg"}}, 422, "did you mean 'surge'"),
        ({"do": "move", "post": here, "to": "Z"}, 422, "no site 'Z'"),
        ({"do": "move", "post": here, "to": "B"}, 422, "cannot host"),
        ({"do": "move", "post": here, "to": {"x": 9e5, "y": 0}}, 422, "far outside"),
        ({"do": "remove", "post": post_at("B")}, 422, "no such 'ambulance' at 'B'"),
        ({"do": "add", "vehicle": "tram", "to": "A"}, 422, "'tram'"),
        ({"do": "shift", "post": here, "shift": "dusk"}, 422, "'dusk'"),
        ({"do": "close", "site": "A", "keep_vehicles": False}, 422, "0 vehicles"),
        ({"do": "close", "site": "A", "keep_vehicles": True}, 422, "no other station"),
        ({"do": "reopen", "site": "A"}, 422, "'A'"),
        ({"do": "undo"}, 422, "nothing to undo"),
        ({"do": "save", "name": "current"}, 422, "already a plan"),
        ({"do": "delete", "name": "current"}, 422, "'current'"),
    ]
    for body, expected, words in cases:
        text = body if isinstance(body, str | bytes) else json.dumps(body)
        status, error = refused(client, "POST", "/api/edit", text, JSON)
        assert (status, words in error) == (expected, True), (body, error)
    assert client.send("search", {"do": "everything"})[0] == 400
    assert refused(client, "GET", "/api/state?layer=first")[0] == 400
    assert refused(client, "GET", "/api/edit")[0] == refused(client, "PUT", "/")[0] == 405


def test_the_command_says_what_stops_it(client, town, tmp_path, capsys, monkeypatch):
    def error(*options):
        with pytest.raises(SystemExit, match=r"^2$"):
            main(["serve", str(town.path), "--out", str(tmp_path / "other"), *options])
        return capsys.readouterr().err

    assert "choose another" in error("--port", str(client.port))
    assert "from 0 to 65535" in error("--port", "70000")
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "what-if.json").write_text("my notes")
    assert "no file of what-if plans" in error("--port", "0")
    assert (tmp_path / "other" / "what-if.json").read_text() == "my notes"
    town.set(plans=None)
    assert "there is no plan" in error("--port", "0")
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert 'pip install "starlette' in error("--port", "0")

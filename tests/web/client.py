"""A plain client of a server that a test has started."""

import json
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

JSON = {"Content-Type": "application/json"}


def post_at(site, **more):
    return {"site": site, "vehicle": "ambulance", **more}


class Client:
    def __init__(self, address):
        self.address, self.port = address, urlsplit(address).port

    def ask(self, method, path, body=None, headers=None):
        """The status, the headers and the content of the answer."""
        connection = HTTPConnection("127.0.0.1", self.port, timeout=600)
        try:
            connection.request(method, path, body, headers or {})
            answer = connection.getresponse()
            return answer.status, answer.headers, answer.read()
        finally:
            connection.close()

    def get(self, path, **query):
        status, _, content = self.ask("GET", f"{path}?{urlencode(query)}")
        assert status == 200, content
        return content

    def send(self, kind, body):
        status, _, content = self.ask("POST", f"/api/{kind}", json.dumps(body), JSON)
        return status, json.loads(content).get("error")

    def edit(self, do, **values):
        assert self.send("edit", {"do": do, **values}) == (200, None)

    def move(self, site, to):
        self.edit("move", post=post_at(site), to=to)

    def state(self, until=lambda state: True, **query):
        state = json.loads(self.get("/api/state", **query))
        while not until(state):
            state = json.loads(self.get("/api/state", after=state["version"], **query))
        return state

    def finished(self, **query):
        return self.state(lambda state: state["result"]["finished"], **query)

    def sites(self):
        """The site of each vehicle, in alphabetical order."""
        return sorted(p["site"] for p in self.state()["posts"] for _ in range(p["count"]))


def numbers(result, side):
    """The page's figures by key, as a summary holds them."""
    return {row["key"]: row["numbers"][side] for row in result["figures"]}


def assert_same_figures(result, summary, name):
    """Every figure on the page is that of a summary of today's plan and the one of this name."""
    expected = {
        "today": summary["plans"][summary["baseline"]],
        "plan": summary["plans"][name],
        "difference": summary["differences"][name],
    }
    assert {"on_time", "mean_response_min"} <= set(numbers(result, "plan"))
    assert result["done"] == summary["replications"]
    for side, figures in expected.items():
        assert numbers(result, side) == {key: figures[key] for key in numbers(result, side)}

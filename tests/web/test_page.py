"""The what-if page in headless Chromium."""

import pytest

import rescuesim
from reports.text import wording
from tests.browser import drag, pixel_of, settle
from tests.web.client import assert_same_figures

pytestmark = pytest.mark.filterwarnings("ignore::rescuesim.InputWarning")
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def visit(browser, start):
    """Opens a scenario's page. Any error, dialog or request to elsewhere fails the test."""
    page, trouble, requests, own = browser.new_page(), [], [], []
    page.set_viewport_size({"width": 1366, "height": 768})
    page.on("console", lambda m: m.type == "error" and "422" not in m.text and trouble.append(m))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(scenario, engine="simpy"):
        own.append(start(scenario, engine=engine).address)
        page.goto(own[-1])
        settle(page)
        return page

    yield open_page
    page.close()
    assert trouble == []
    assert [url for url in requests if not url.startswith((*own, "data:", "blob:"))] == []


def download(page, label, path):
    with page.expect_download(timeout=120_000) as started:
        page.get_by_label(label).click()
    started.value.save_as(path)
    return path


def changes(page):
    settle(page)
    return page.locator("#changes li").all_inner_texts()


@pytest.mark.parametrize("case", ["coquimbo", "utrecht"])
def test_a_dragged_vehicle_gets_the_figures_of_simulate(visit, case, request, tmp_path):
    scenario = rescuesim.load_scenario(
        case if case == "coquimbo" else request.getfixturevalue(case)
    )
    today, sites = scenario.plans["current"], scenario.region.sites
    site = next(row.site for row in today.rows if row.vehicle == "ambulance")
    free = [s for s in sites.ids[sites.room["ambulance"] > 0] if s not in today.open_sites()]
    page = visit(scenario, "compiled")
    drag(page, site, to := free[-1])
    page.click("#show-plans")
    file = download(page, "Download plan: on the map", tmp_path / "dragged.csv")
    moved = scenario.plan(file).counts()
    assert (moved - today.counts(), today.counts() - moved) == (
        {(to, "ambulance"): 1},
        {(site, "ambulance"): 1},
    )

    summary = rescuesim.simulate(scenario, ["current", file], engine="compiled", workers=1).summary
    assert_same_figures(page.evaluate("page.state.result"), summary, "dragged")
    shown = " ".join(page.inner_text("#result").replace("−", "-").split())
    for key in ("on_time", "mean_response_min"):
        assert (
            wording.estimate(key, summary["differences"]["dragged"][key], difference=True) in shown
        )
        assert wording.value(key, summary["plans"]["dragged"][key]["mean"]) in shown
    assert page.evaluate("page.map.colours.some(Boolean)")


def test_the_pointer_makes_a_new_site_and_is_told_of_a_refusal(visit, town):
    town.places("sites", A=(0, 0), B=(9, 2, {"capacity": 0}), C=(22, 0), D=(4, -12))
    page = visit(town.path)
    page.click("#show-all")
    settle(page)
    drag(page, "A", "B")
    assert "cannot host" in page.inner_text("#problem")
    (x, _), (_, y) = pixel_of(page, "B"), pixel_of(page, "D")
    drag(page, "A", (x, y))
    assert page.evaluate("page.state.new_sites[0].xy") == pytest.approx([9, -12], abs=0.1)
    page.mouse.click(pixel_of(page, "D")[0], pixel_of(page, "A")[1])
    page.get_by_label("Name", exact=True).press_sequentially("Mid")
    page.click("text=Try it")
    assert changes(page) == ["Move ambulance: A → Mid", "Add ambulance at New site 1"]
    page.click("#undo")
    settle(page)
    page.reload()
    assert changes(page) == ["Move ambulance: A → New site 1"]


def test_the_buttons_hide_no_site_and_a_large_change_stays_on_one_line(visit, town):
    town.places("sites", A=(0, 0), B=(9, 2), C=(22, 0), D=(0, 20))
    page = visit(town.places("demand", P=(0, 0), Q=(22, 0), R=(0, 20)).path)
    buttons, corner = (page.locator(css).bounding_box() for css in (".zoom", '[data-site="D"]'))
    assert corner["y"] >= buttons["y"] + buttons["height"]
    drag(page, "A", "C")
    label, _, change = page.locator(".gauge > *").all()[:3]
    assert len(change.inner_text()) >= len("+10.00")
    assert change.bounding_box()["height"] == label.bounding_box()["height"]


def test_it_works_by_keyboard_alone(visit, town):
    def press(*keys):
        for key in keys:
            page.keyboard.press(key)
            settle(page)

    def tab_to(words):
        focused = "document.activeElement.ariaLabel ?? document.activeElement.id"
        for _ in range(40):
            press("Tab")
            if page.evaluate(focused).startswith(words):
                return
        pytest.fail(f"Tab never reaches {words}")

    page = visit(town.path)
    tab_to("A: 2 × ambulance")
    press("Enter", "Enter", "ArrowDown", "Tab", "Enter")
    assert changes(page) == ["Move ambulance: A → C"]
    press("Escape", "ArrowRight", "Enter", "Enter")
    assert changes(page) == ["Move ambulance: A → B", "Add ambulance at C"]  # the net change
    press("Escape", "Control+z", "Shift+Tab", "Enter", "Enter")
    assert changes(page) == ["Move ambulance: A → New site 1", "Add ambulance at C"]
    press("Shift+Tab", "ArrowRight", "ArrowRight", "Shift+Tab", "ArrowDown")
    assert "under 'surge', at 110 % of the demand" in page.inner_text("#result")
    assert "on time" in page.text_content("#spoken").lower()
    press("Shift+Tab", "Shift+Tab", "Shift+Tab", "Enter", "x", "Enter", "Escape")
    assert page.evaluate("page.state.plans.map((plan) => plan.name)") == ["current", "x"]
    assert not page.is_visible("#plans-dialog")


def test_names_stay_text(visit, town, tmp_path):
    town.places("sites", A=(0, 0, {"name": MARKUP}), **{"=B": (9, 2)}).set(name=MARKUP)
    page = visit(town.set(stresses__s={"description": MARKUP, "surge": {"factor": 2}}).path)
    drag(page, "A", "=B")
    assert changes(page) == [f"Move ambulance: {MARKUP} → =B"]
    page.mouse.click(*pixel_of(page, "A"))
    assert page.inner_text("#card h2") == page.inner_text("#title") == MARKUP
    page.click("#show-plans")
    page.fill("#plan-name", MARKUP)
    page.click("#save")
    page.locator("#side-by-side thead", has_text=MARKUP).wait_for()
    assert page.locator("img").count() == 0
    assert "'=B," in download(page, f"Download plan: {MARKUP}", tmp_path / "p.csv").read_text()
    report = download(page, f"Download report: {MARKUP}", tmp_path / "r.html").read_text("utf-8")
    assert "&lt;img src=x" in report
    assert MARKUP not in report


def test_places_without_coordinates_get_the_page_without_its_map(visit, town):
    town.write("sites.csv", "id\nA\nB\n").write("demand.csv", "id\nP\n")
    town.write("minutes.csv", ",A,B,P\nA,0,9,12\nB,9,0,3\nP,12,3,0\n")
    town.set(crs=None, networks__road={"matrix": "minutes.csv", "unit": "min"})
    page = visit(town.set(vehicles__ambulance={"network": "road"}).path)
    page.select_option("#station", "B")
    page.click("text=Add ambulance")
    assert changes(page) == ["Add ambulance at B"]
    assert page.inner_text("#result h2") == "Better than today"

"""The reports in headless Chromium. `RESCUESIM_CHROMIUM` names the browser if it is not on PATH."""

import pytest

import rescuesim
from tests.browser import FRAME
from tests.reports.studies import FORMULA, PLAN, SCRIPT, STUDIES, TITLE

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
REPLAYED = ("simulate", "optimize", "front", "sizing", "robust", "relief")
SWITCHED = (*REPLAYED[:-1], "solve", "compare", "stress", "sweep", "no-coordinates")


@pytest.fixture
def visit(browser, saved):
    """Opens a report. Any error, dialog or request for another file fails the test."""
    page, trouble, requests = browser.new_page(viewport=LAPTOP), [], []
    page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
    page.on("pageerror", lambda error: trouble.append(error.stack))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(kind):
        page.goto((saved(kind)[1] / "report.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    own = page.url
    page.close()
    assert trouble == []
    assert [url for url in requests if not url.startswith("data:")] == [own]


def picture(page, canvas):
    page.evaluate(FRAME)
    return page.evaluate("(id) => byId(id).toDataURL()", canvas)


@pytest.mark.parametrize("kind", STUDIES)
def test_every_kind_of_report_works_offline(visit, saved, kind):
    page, result = visit(kind), saved(kind)[0]
    assert page.inner_text(".lead")
    assert page.locator("body img, body b:not(.tiles b, .alert b, #legend b)").count() == 0
    marks = ".point, .js-line, .hm image"
    drawn = [chart.locator(marks).count() for chart in page.locator(".chart").all()]
    assert len(drawn) == len(result.figures())
    assert all(drawn)

    assert page.locator("#plan-switch").count() == (kind in SWITCHED)
    if kind in REPLAYED:
        empty = picture(page, "overlay")
        page.click("#play")
        start = page.inner_text("#clock")
        page.locator("#clock").filter(has_not_text=start).wait_for()
        page.click("#play")
        assert picture(page, "overlay") != empty
    if kind in SWITCHED:
        if page.locator("#plan-switch button").count() > 1:
            page.locator("#plan-switch button").nth(1).click()
        else:
            page.select_option("#plan-switch select", index=1)
        assert page.inner_text("#plan h3") == f"Plan '{page.evaluate('plans.all[1].name')}'"
    for choice in range(page.locator("#contours option").count()):  # the last shows the layers
        page.select_option("#contours", index=choice)
        assert ("Travel time of" in page.inner_text("#legend")) != page.is_visible("#layer")
    for layer in range(page.locator("#layer option").count()):
        page.select_option("#layer", index=layer)
        assert page.input_value("#layer") in page.inner_text("#legend")

    page.set_viewport_size(PHONE)
    page.evaluate(FRAME)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def test_names_stay_text(visit):
    page = visit("simulate")
    assert page.inner_text("h1") == TITLE
    assert page.title().startswith(TITLE)
    assert SCRIPT in page.inner_text("#answer")
    assert page.locator("#plan-switch button").all_inner_texts() == ["current", PLAN]
    assert PLAN in page.locator(".legendtext").all_text_contents()
    assert PLAN in page.inner_text("#tables")
    assert {SCRIPT, FORMULA} <= set(page.locator(".ytick").all_text_contents())
    page.click("#plan-switch button >> nth=1")
    assert {SCRIPT, FORMULA} <= set(page.locator("#plan td").all_inner_texts())
    x, y = page.evaluate("planMap.view.pixel([0, 0])")
    page.hover("#map", position={"x": x, "y": y})
    assert page.inner_text("#hint") == f"{SCRIPT}\n0 × ambulance"
    page.locator(".chart .point").first.hover(force=True)
    page.locator(".hovertext").filter(has_text=PLAN).wait_for()


def test_the_losers_are_marked_under_the_recommended_plan_alone(browser, toy):
    toy.places("sites", A=(0, 0), B=(40, 0)).places("demand", P=(0, 0), Q=(40, 0), R=(41, 0))
    toy.write("plan.csv", "site,vehicle,count\nA,ambulance,1\n").set(plans__current="plan.csv")
    toy.set(vehicles__ambulance__fleet=1, incidents__call__rate="2 /d")
    result = rescuesim.optimize(toy.path, evaluations=20, duration="100 d", workers=1)
    page = browser.new_page()
    page.goto((result.save(toy.folder / "out") / "report.html").as_uri())
    assert page.input_value("#layer") == "On time"
    assert page.evaluate("planMap.terrain.losers.map((z) => report.map.zones[z].name)") == ["P"]
    assert "clearly worse" in page.inner_text("#legend")
    page.evaluate("plans.choose('current')")
    assert "clearly worse" not in page.inner_text("#legend")
    page.close()


def test_the_map_pans_zooms_and_follows_the_plan(visit):
    page = visit("simulate")
    first, origin = picture(page, "terrain"), page.evaluate("planMap.view.pixel([0, 0])")
    page.click("#plan-switch button >> nth=1")
    assert picture(page, "terrain") != first
    assert "move" in page.inner_text("#legend")
    page.locator("#map").scroll_into_view_if_needed()
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 340, box["y"] + 170)
    page.mouse.up()
    moved = page.evaluate("planMap.view.pixel([0, 0])")
    assert moved == pytest.approx([origin[0] + 40, origin[1] - 30], abs=0.1)
    scale = page.evaluate("planMap.view.scale")
    page.mouse.wheel(0, -300)
    page.evaluate(FRAME)
    page.click("#zoom-in")
    page.evaluate(FRAME)
    assert page.evaluate("planMap.view.scale") == pytest.approx(scale * 2 * 1.6)
    length, unit = page.inner_text("#scale").split()
    pixels = float(length) * {"km": 1, "m": 1e-3}[unit] * scale * 2 * 1.6
    assert page.locator("#scale").bounding_box()["width"] == pytest.approx(pixels, abs=0.1)
    page.click("#show-demand")
    assert page.evaluate("planMap.view.pixel([0, 0])") == pytest.approx(origin)


def test_a_move_between_neighbouring_sites_still_has_an_arrow(visit):
    inked = visit("simulate").evaluate("""[0, 5, 25, 90].map((pixels) => {
        const pen = element("canvas", { width: 200, height: 200 }).getContext("2d");
        Symbols.arrow(pen, [50, 100], [50 + pixels, 100], "black");
        return pen.getImageData(0, 0, 200, 200).data.filter((v, i) => i % 4 == 3 && v).length;
    })""")
    assert min(inked) > 100


def test_a_transfer_shows_both_vehicles_at_the_transfer_point(visit):
    page = visit("simulate")
    page.click("#handover")
    page.evaluate(FRAME)
    hints = page.evaluate("planMap.replay.targets.map((target) => target.hint)")
    meeting = [i for i, hint in enumerate(hints) if hint.endswith("between vehicles")]
    assert sorted(hints[i].split()[0] for i in meeting) == ["ambulance", "helicopter"]
    where = page.evaluate("planMap.replay.own.vehicles.map((v) => planMap.replay.position(v))")
    assert [where[i] for i in meeting] == [[12, 0], [12, 0]]
    assert "simulated" in page.inner_text("#replay-note")
    noon = page.evaluate("report.replay.start_min") + 720
    page.fill("#time", f"{noon:g}")
    assert page.inner_text("#clock") == "12:00"
    page.click("#stop")
    assert page.inner_text("#play") == "Play a day"


def test_a_point_of_the_front_puts_its_plan_on_the_map(visit, saved):
    page, front = visit("solve"), saved("solve")[0].tables["front"]
    page.locator(".chart .trace:nth-child(2) .point").first.click(force=True)
    row = int(page.evaluate("plans.current.name").removeprefix("front-")) - 1
    shown = page.evaluate("plans.current.fleet.map((entry) => entry.site)")
    assert shown == front["sites"][row].split("|")


def test_the_page_refuses_requests_and_foreign_scripts(browser, saved):
    page = browser.new_page()
    page.goto((saved("check")[1] / "report.html").as_uri())
    refused = page.evaluate("""new Promise((done) => {
        const seen = [];
        document.addEventListener("securitypolicyviolation", (event) => {
            if (seen.push(event.effectiveDirective) === 2) done(seen.sort());
        });
        fetch("data:,").catch(() => {});
        document.body.append(element("script", {}, "window.ran = true"));
    })""")
    assert refused == ["connect-src", "script-src-elem"]
    page.close()

"""The app in a real browser. These skip without Chromium and Playwright; `.ci/browser` installs both."""

import shutil

import pytest

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]
PATIENCE_MS = 60_000
PLACE_OF = """(name) => networkMap.chart.convertToPixel(
  "geo", networkMap.points[data.nodes.findIndex((node) => node.name === name)])"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def page(browser):
    opened = browser.new_page(viewport={"width": 1400, "height": 900})
    opened.set_default_timeout(PATIENCE_MS)
    yield opened
    opened.close()


def shows(page, selector, text):
    playwright.expect(page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)


def test_a_planner_asks_what_if(app, page, endless_search):
    faults = []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: request.url.startswith(f"http://{app.host}/") or faults.append(request.url))
    page.goto(app.address)
    shows(page, "#objective", "40")
    shows(page, "#params", "for each unit and <km>")

    the_map = page.frame_locator("#report").locator("#map")
    the_map.locator("canvas").first.wait_for()
    page.frames[1].wait_for_load_state()
    x, y = page.frames[1].evaluate(PLACE_OF, "west")
    the_map.click(position={"x": x, "y": y})
    page.get_by_role("menuitem", name="Knock out").click()
    shows(page, "#knockout", "Without west, 0% of demand is met")
    shows(page, "#statements", "disrupt west")
    shows(page.frame_locator("#report"), "#legend", "knocked out")
    page.get_by_role("button", name="Undo west: knocked out").click()

    # The keyboard alone picks a site and shuts it.
    page.focus("#sites")
    for key in ("ArrowDown", "ArrowDown", "ArrowUp", "Tab", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    shows(page, "#change", "25 more than the previous answer")
    with page.expect_download() as download:
        page.get_by_role("link", name="design.scnd").click()
    assert 'open "rate" as large' in download.value.path().read_text()

    page.fill("input[name=rate]", "7")
    page.keyboard.press("Enter")
    shows(page, "#doing", "searching")
    page.click("#cancel")
    shows(page, "#note", "Cancelled")
    shows(page, "#objective", "65")
    assert page.locator("#downloads [href]").count() == 0
    page.get_by_role("button", name="Reset rate").click()
    page.locator("#downloads [href]").first.wait_for()
    assert page.input_value("input[name=rate]") == "1"

    page.click("#reset")
    shows(page, "#objective", "40")
    page.select_option("#sites", label="rate")
    page.get_by_role("menuitem", name="Force open as small").click()
    shows(page, "#objective", "55")

    page.fill("input[name=rate]", "3")
    (app.folder / "shops.csv").write_text("name,x,y,demand\n<b>new</b>,0,6,lots\n")
    shows(page, "#errors", "lots")
    (app.folder / "shops.csv").write_text("name,x,y,demand\n<b>new</b>,0,6,3\n")
    shows(page, "#objective", "39")
    shows(page, "#sites", "<b>new</b>")
    assert page.input_value("input[name=rate]") == "3"
    assert faults == []


def test_a_site_is_picked_under_a_customer_and_the_map_keeps_its_zoom(app, page):
    (app.folder / "shops.csv").write_text("name,x,y,demand\nabove,0,0,5\n")
    app.until(lambda state: state["answer"]["objective"] == "10")
    page.goto(app.address)
    report = page.frame_locator("#report")
    report.locator("#map canvas").first.wait_for()
    page.frames[1].wait_for_load_state()
    report.locator("#zoom-out").click()
    x, y = page.frames[1].evaluate(PLACE_OF, "above")
    report.locator("#map").click(position={"x": x, "y": y})
    shows(page, "#menu strong", "west")
    shows(page, "#menu", "above (shop)")
    page.get_by_role("menuitem", name="Knock out").click()
    shows(report, "#legend", "knocked out")
    page.frames[1].wait_for_function("networkMap.chart.getOption().geo[0].zoom === 1 / 1.6")


def test_a_circle_knocks_out_a_region_which_is_kept_as_a_case(app, page):
    page.goto(app.address)
    report = page.frame_locator("#report")
    report.locator("#draw-region").click()
    report.locator("#map").scroll_into_view_if_needed()
    box = report.locator("#map").bounding_box()
    x, y = page.frames[1].evaluate(PLACE_OF, "west")
    page.mouse.move(box["x"] + x + 30, box["y"] + y - 30)
    page.mouse.down()
    page.mouse.move(box["x"] + x + 90, box["y"] + y - 30)
    page.mouse.up()
    shows(page, "#knockout", "Without west")
    page.get_by_role("button", name="Undo Within").click()

    page.select_option("#sites", label="rate")
    page.fill("#radius", "10")
    page.keyboard.press("Enter")
    shows(page, "#forced", "Within 10 of rate")
    app.settled()
    page.fill("#case-name", "<b>flood</b>")
    page.keyboard.press("Enter")
    shows(page, "#cases", "<b>flood</b>")
    page.click("#compare")
    shows(report, "h1 >> nth=0", "The case “<b>flood</b>” changes the cost by +470")
    page.click("#compare")
    shows(report, "#legend", "knocked out")


def test_the_browser_is_refused_without_the_token_or_from_another_origin(app, page):
    assert page.goto(f"http://{app.host}/").status == 403
    # The same server under its other name is another origin. Even with the token, that page can ask nothing.
    other = app.address.replace("127.0.0.1", "localhost").replace("/?", "/state?")
    assert page.goto(other).status == 200
    post = """(url) => fetch(url, {
      method: "POST", mode: "no-cors", body: '{"params": {"rate": "5"}, "sites": [], "holds_design": false}',
    }).then(() => "sent", () => "blocked")"""
    page.evaluate(post, f"http://{app.host}/solve?{app.query}")
    assert app.settled()["what_if"]["params"] == {}
    page.evaluate(post, f"/solve?{app.query}")
    assert app.settled()["what_if"]["params"] == {"rate": "5"}

    page.goto(f"http://{app.host}/report?{app.query}")
    assert page.evaluate("window.origin") == "null"

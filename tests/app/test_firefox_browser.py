"""The report, opened as a file, and the app, in Firefox. `.ci/browser` installs it, and Mozilla's driver for it."""

import shutil
import socket
from pathlib import Path

import pytest

import scndlang

driver = pytest.importorskip("marionette_driver")
FIREFOX = shutil.which("firefox-esr")
pytestmark = pytest.mark.skipif(not FIREFOX, reason="firefox-esr is not on the PATH")
PLACE_OF = """
  const box = document.getElementById("map").getBoundingClientRect();
  const [x, y] = networkMap.chart.convertToPixel(
    "geo", networkMap.points[data.nodes.findIndex((node) => node.name === %r)]);
  return [Math.round(box.left + x), Math.round(box.top + y)];"""
# The driver's own scripts do not see a page's constants.
IN_PAGE = """
  const script = document.createElement("script");
  script.text = `document.currentScript.dataset.value = JSON.stringify((() => { ${arguments[0]} })() ?? null)`;
  return JSON.parse(document.head.appendChild(script).dataset.value);"""
FAULTS = """
  const thrown = Services.console.getMessageArray().filter((each) => each instanceof Ci.nsIScriptError);
  Services.console.reset();
  return thrown.filter((each) => !each.flags && /^(file|http):/.test(each.sourceName)).map((each) => each.message);"""


class Page:
    def __init__(self, firefox):
        self.firefox = firefox

    def value(self, script):
        return self.firefox.execute_script(IN_PAGE, [script])

    def find(self, selector):
        return self.firefox.find_element("xpath" if selector.startswith("/") else "css selector", selector)

    def until(self, holds, what):
        driver.Wait(self.firefox, 60, ignored_exceptions=driver.errors.MarionetteException).until(holds, message=what)

    def shows(self, selector, text):
        self.until(lambda _: text in " ".join(self.find(selector).text.split()), f"{selector} lacks {text}")

    def point_at(self, node):
        self.value('document.getElementById("map").scrollIntoView({block: "center", behavior: "instant"})')
        mouse = self.firefox.actions.sequence("pointer", "mouse", {"pointerType": "mouse"})
        return mouse.pointer_move(*self.value(PLACE_OF % node))

    def faults(self):
        with self.firefox.using_context("chrome"):
            return self.firefox.execute_script(FAULTS)


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    folder = tmp_path_factory.mktemp("firefox")
    downloads = {"browser.download.folderList": 2, "browser.download.dir": str(folder)}
    started = driver.marionette.Marionette(
        bin=FIREFOX,
        port=port,
        headless=True,
        gecko_log=str(folder / "log"),
        app_args=["--remote-allow-system-access"],  # to read the console
        prefs={"network.dns.disabled": True, **downloads},
    )
    try:
        started.start_session()
        started.set_window_rect(width=1400, height=1000)
        started.timeout.implicit = 60
        started.downloads = folder
        yield started
    finally:
        profile = started.instance.profile
        started.cleanup()
        profile.cleanup()


@pytest.fixture
def page(firefox):
    opened = Page(firefox)
    yield opened
    assert opened.faults() == []


def test_a_script_that_fails_is_noticed(page, tmp_path):
    (tmp_path / "wrong.html").write_text("<script>nothing()</script>")
    page.firefox.navigate((tmp_path / "wrong.html").as_uri())
    page.until(lambda _: "nothing is not defined" in str(page.faults()), "no fault")


def test_the_report_as_a_file_draws_and_answers_the_mouse(page, tmp_path):
    model = scndlang.load(Path(__file__).parents[2] / "examples/bicycles.scnd")
    page.firefox.navigate(model.solve().write(tmp_path / "R&D #1 é", "report")[0].as_uri())
    page.shows(".figures strong", "68,992")
    for chart in ("costs", "spread", "utilization"):
        assert page.find(f"#{chart} svg").rect["width"] > 200
    is_painted = "networkMap.chart.renderToCanvas().getContext('2d').getImageData(...pixel, 1, 1).data[3] > 0"
    for place, is_land in ([138.2, 36.6], True), ([135, 40], False):
        pixel = f"const pixel = networkMap.chart.convertToPixel('geo', projected({place}))"
        assert page.value(f"{pixel}; return {is_painted}") == is_land
    page.point_at("muroran").perform()
    page.shows("#map", "muroran")
    page.find("//select[@id='picker']//option[contains(., 'quake')]").click()
    page.shows("#story", "kobe 100% lost")

    page.firefox.navigate(model.stress().write(tmp_path / "stress")[-1].as_uri())
    page.shows("#site-ranking", "nagoya")


def test_a_planner_asks_what_if(app, page):
    page.firefox.navigate(app.address)
    page.shows("#objective", "40")
    page.firefox.switch_to_frame(page.find("#report"))
    page.find("#map canvas")
    page.until(lambda _: page.value("return document.readyState === 'complete'"), "no map")
    page.point_at("west").click().perform()
    page.firefox.switch_to_frame()
    page.find("//*[@id='menu']//*[@role='menuitem'][contains(., 'Knock out')]").click()
    page.shows("#knockout", "Without west, 0% of demand is met")
    page.find("#reset").click()
    page.until(lambda _: not page.find("#knockout").text and app.settled(), "still knocked out")

    page.find("input[name=rate]").clear()
    page.find("input[name=rate]").send_keys("2", driver.keys.Keys.ENTER)
    page.shows("#objective", "70")
    page.until(lambda _: page.find("//a[@href][contains(., 'design.scnd')]").click() or True, "no download")
    design = page.firefox.downloads / "design.scnd"
    page.until(lambda _: design.exists() and "open west" in design.read_text(), "nothing was saved")

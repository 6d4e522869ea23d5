"""The pages in a real browser. These skip without Chromium and Playwright; `.ci/browser` installs both."""

import shutil

import pytest

import scndlang
from scndlang.report.html import map_data

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on the PATH")
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-quic", "--disable-sync"]

LANE_STATES = """networkMap.chart.getOption().series[0].data.map((lane) => [lane.describe(), lane.state])"""
PLACE_OF = """(name) => {
  const box = document.getElementById("map").getBoundingClientRect();
  const point = networkMap.points[data.nodes.findIndex((node) => node.name === name)];
  const [x, y] = networkMap.chart.convertToPixel("geo", point);
  return [box.left + x, box.top + y];
}"""


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a solution's report. No page may log anything, open a dialog, or ask for another file."""
    page, faults, address = browser.new_page(), [], (tmp_path / "report.html").as_uri()
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: request.url == address or faults.append(request.url))

    def open_report(solution):
        solution.write(tmp_path)
        page.goto(address)
        return page

    yield open_report
    page.close()
    assert faults == []


def hover(page, name):
    page.locator("#map").scroll_into_view_if_needed()
    page.mouse.move(*page.evaluate(PLACE_OF, name))


def test_the_decision_comes_first_and_every_chart_is_drawn(show, bikes):
    page = show(bikes)
    assert page.inner_text("h1") == "Open muroran and tokyo; expand nagoya"
    assert page.inner_text(".figures strong") == "69,400"
    for chart, text in {"costs": "32,200", "spread": "expected", "service": "Demand met", "utilization": "92%"}.items():
        assert text in page.text_content(f"#{chart} svg")
    is_painted = """(place) => {
      const pixel = networkMap.chart.convertToPixel("geo", projected(place));
      return networkMap.chart.renderToCanvas().getContext("2d").getImageData(...pixel, 1, 1).data[3] > 0;
    }"""
    honshu, sea = [138.2, 36.6], [135, 40]
    assert [page.evaluate(is_painted, place) for place in (honshu, sea)] == [True, False]


def test_the_picker_shows_what_is_hit_and_how_goods_reroute(show, bikes):
    page = show(bikes)
    before = page.locator("#map").screenshot()
    page.select_option("#picker", label="quake (10%)")
    story = " ".join(page.inner_text("#story").split())
    for text in ("Cost 68,350", "kobe 100% lost", "muroran → nagoya +7,200", "kobe → nagoya −7,200"):
        assert text in story
    states = {text.partition("</b>")[0].removeprefix("<b>"): state for text, state in page.evaluate(LANE_STATES)}
    assert states == {
        "kobe → nagoya": "dropped",
        "muroran → nagoya": "rerouted",
        "nagoya → tokyo": "flow",
        "tokyo → chiba": "flow",
    }
    assert page.locator("#map").screenshot() != before
    page.select_option("#picker", label="boom (20%)")
    assert "Total demand is 20% higher" in page.inner_text("#story")


def test_the_map_zooms_and_has_tooltips(show, bikes):
    page = show(bikes)

    def distance():
        return page.evaluate(PLACE_OF, "muroran")[0] - page.evaluate(PLACE_OF, "kobe")[0]

    fitted = distance()
    page.click("#zoom-in")
    page.select_option("#picker", index=1)
    assert distance() == pytest.approx(1.6 * fitted)
    page.click("#zoom-reset")
    hover(page, "muroran")
    playwright.expect(page.locator("#map")).to_contain_text("muroransupplier")
    page.keyboard.down("Control")
    page.mouse.wheel(0, -200)
    page.wait_for_timeout(200)
    assert distance() > fitted
    page.click("text=Tiers")
    across = [page.evaluate(PLACE_OF, name)[0] for name in ("kobe", "nagoya", "tokyo", "chiba")]
    assert across == sorted(set(across))


def test_the_page_fits_a_phone_and_survives_any_size(show, bikes):
    page = show(bikes)
    for width in (1, 390):
        page.set_viewport_size({"width": width, "height": 700})
        page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_tables_sort(show, bikes):
    table = show(bikes).locator(".listing", has_text="Probability")
    assert table.locator("td:first-child").all_inner_texts() == ["boom", "quake", "calm"]
    table.get_by_role("button", name="Probability").click()
    assert table.locator("td:first-child").all_inner_texts() == ["calm", "boom", "quake"]
    table.get_by_role("button", name="Probability").click()
    assert table.locator("td:first-child").all_inner_texts() == ["quake", "boom", "calm"]


def test_names_stay_text_on_a_plane(show, awkward, awkward_names):
    page = show(awkward)
    assert page.inner_text("[aria-pressed=true]") == "Plane"
    for index, name in enumerate(awkward_names):
        page.select_option("#picker", value=str(index))
        assert page.inner_text("#story h2") == name
        hover(page, name)
        playwright.expect(page.locator("#map b")).to_have_text(name)
    assert page.locator("img").count() == 0


def test_without_coordinates_or_scenarios(show):
    text = """
product p
type site
site a { supplies p }
for i in 1..30 { site "c{i}" { demand p = i }; lane a -> "c{i}" { cost = 1 } }
"""
    page = show(scndlang.loads(text).solve())
    assert page.evaluate(PLACE_OF, "a")[0] < page.evaluate(PLACE_OF, "c1")[0]
    assert page.is_hidden("#picker")
    lanes = page.locator(".listing", has_text="opened or used")
    assert lanes.locator("tbody tr").count() == 10
    lanes.get_by_text("Show more").click()
    assert lanes.locator("tbody tr").count() == 30
    lanes.locator("input").fill("C3")
    assert lanes.locator("td:first-child").all_inner_texts() == ["a → c30", "a → c3"]


def test_a_map_across_the_pacific_says_what_it_leaves_out(show, monkeypatch):
    text = """
product p
type site
site tokyo { location = 35.7, 139.7; supplies p }
site seattle { location = 47.6, -122.3; demand p = 1 }
site nowhere
lane tokyo -> seattle { cost = 1 }
for i in 1..9 { scenario "s{i}" { scale demand by i } }
"""
    monkeypatch.setattr(map_data, "MOST_NUMBERS", 100)
    page = show(scndlang.loads(text).solve())
    assert page.evaluate(PLACE_OF, "tokyo")[0] < page.evaluate(PLACE_OF, "seattle")[0]
    assert "1 without coordinates" in page.inner_text("#legend")
    assert page.get_attribute("optgroup", "label") == "The 2 worst and likeliest of 9"


@pytest.mark.parametrize("body", ["site a { location = 1, 2 }", "site a { demand p = 1; supplies p; capacity = 0 }"])
def test_a_model_with_nothing_to_draw(show, body):
    solution = scndlang.loads(f"product p\ntype site\n{body}").solve()
    assert show(solution).inner_text(".badge") == solution.status


def test_the_map_opens_on_the_change_from_today(show, bikes_text, tmp_path):
    (tmp_path / "today.scnd").write_text("close muroran, tokyo\nopen osaka as large\nexpand nagoya by 0")
    page = show(scndlang.loads(bikes_text).solve(against=tmp_path / "today.scnd"))
    rings = "networkMap.nodes().map(({ node }) => [data.nodes[node].name, networkMap.overlay?.note(node)])"
    notes = {name: note for name, note in page.evaluate(rings) if note}
    assert notes == {"muroran": "opens", "tokyo": "opens", "osaka": "closes", "nagoya": "grows"}
    assert "flow that ends" in page.inner_text("#legend")
    page.click("#overlays >> text=Flows")
    assert "flow that ends" not in page.inner_text("#legend")


def test_each_scenario_has_its_course_over_time_with_the_outage_shaded(show):
    text = """
periods 1..4
product p
type site
site a { supplies p at 1; capacity = 20 }
site b { demand p = 10; backlog = 5; reserve p up to 4 at 0.1 }
lane a -> b { cost = 1 }
scenario calm { probability = 90% }
scenario fire { probability = 10%; during 2 { disrupt a } }
"""
    page = show(scndlang.loads(text).solve(gap=0))
    assert page.locator("figcaption").all_inner_texts() == ["calm 90%", "fire 10%, known from period 2"]
    series = page.evaluate("echarts.getInstanceByDom(byId('timeline-1')).getOption().series")
    drawn = {each.get("name"): each["data"] for each in series}
    assert (drawn["served"], drawn["waiting"]) == ([10, 4, 16, 10], [0, 6, 0, 0])
    assert (drawn["p in reserve"][:2], series[-1]["data"]) == ([4, 0], [0, 1, 0, 0])
    assert page.locator("#spread, #service, #territories, #standby").count() == 0


EXPOSED = """
title "<i>Pumps</i>"
unit money = "<u>"
param size = 60
periods 1..4
product pump
type site
site "{a} </script><img src=x onerror=alert(1)>" { location = 48, 2; supplies pump at 1; capacity = 150 }
site backup { location = 52, 13; supplies pump at 2; capacity = size; fixed_cost = 9 }
site shop { location = 45, 9; demand pump = 100; price pump = 9; shortage = 0; reserve pump up to 90 at 0.1 }
for n in site where n.name != "shop" { lane n -> shop { cost = 0 } }
scenario calm { probability = 70% }
scenario fire { probability = 30%; during 2 { disrupt "{a} </script><img src=x onerror=alert(1)>" } }
""".replace("{a}", "\\{a}")


@pytest.mark.parametrize(
    ("analyse", "charts"),
    [
        (lambda model: model.stress(lasting=2), ["site-ranking", "lane-ranking", "survival", "map"]),
        (lambda model: model.compare(), ["spread", "tails", "service"]),
        (lambda model: model.sweep("size", [0, 60, -1]), ["by-value", "trade-off"]),
    ],
    ids=["stress", "compare", "sweep"],
)
def test_an_analysis_draws_its_charts_and_keeps_names_as_text(browser, tmp_path, analyse, charts):
    address, page, faults = analyse(scndlang.loads(EXPOSED)).write(tmp_path)[-1].as_uri(), browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(str(fault)))
    page.on("request", lambda request: request.url == address or faults.append(request.url))
    page.goto(address)
    drawn = "(id) => echarts.getInstanceByDom(document.getElementById(id)).getOption().series.flatMap((s) => s.data)"
    for chart in charts:
        tips = page.evaluate(f"(id) => ({drawn})(id).map((item) => item.describe?.() ?? '')", chart)
        assert tips
        assert not any("<img" in tip for tip in tips)
    assert page.title().endswith("<i>Pumps</i>")
    assert page.locator("img, u, header i").count() == 0
    page.close()
    assert faults == []


def test_printing_shows_every_row_and_searching_ignores_accents(show):
    text = """
product p
type site
site "Wrocław" { supplies p }
site "Orléans" { supplies p at 1 }
for i in 1..30 { site "c{i}" { demand p = i }; lane "Wrocław" -> "c{i}" { cost = 1; capacity = 29 } }
lane "Orléans" -> c30 { cost = 1 }
measure sold = output(site)
"""
    page = show(scndlang.loads(text).solve())
    assert page.locator("#in-figures + div td").all_inner_texts() == ["Demand met", "100%", "sold", "465"]
    lanes = page.locator(".listing", has_text="opened or used")
    for search, count in (("wroclaw → c3", 2), ("ORLEANS", 1)):
        lanes.locator("input").fill(search)
        assert lanes.locator("tbody tr").count() == count
    page.evaluate("addEventListener('beforeprint', () => { window.printed = document.body.innerText; })")
    page.pdf()
    assert page.evaluate("printed").count("→ c") >= 31
    assert lanes.locator("tbody tr").count() == 1
    tip = page.evaluate("networkMap.nodes().find(({ node }) => data.nodes[node].name === 'c30').describe()")
    assert "Served from Wrocław (96.7%), Orléans (3.3%)" in tip


def test_long_names_wrap_and_stay_whole_and_a_backtick_is_text(show):
    code = "DE_HAMBURG_BILLBROOK_ZENTRALLAGER_NORD_01" * 2
    floods = [f"Flood `at` the Regional Distribution Centre {side}" for side in ("South", "West")]
    text = f"product p\ntype t\nt {code} {{ supplies p at 1; fixed_cost = 1; demand p = 1 }}\nscenario calm\n"
    text += "".join(f'scenario "{name}" {{ scale demand by {i + 2} }}\n' for i, name in enumerate(floods))
    page = show(scndlang.loads(text).solve())
    card, table = (page.locator(each).bounding_box() for each in ("#commitments", "#commitments table"))
    assert table["x"] + table["width"] <= card["x"] + card["width"]
    labels = " ".join(page.locator("#risks text").all_text_contents())
    assert [name in labels for name in floods] == [True, True]
    assert floods[1] in page.inner_text("#reasons")


def test_a_printed_sweep_keeps_all_its_columns_on_the_page(browser, tmp_path):
    text = "param k = 1\nproduct p\ntype t\nt a { supplies p at k }\nt b { demand p = 1e6 }\nlane a -> b { cost = 1 }\n"
    text += "".join(f"measure moved_{i} = flow(a -> b)\n" for i in range(25))
    page = browser.new_page()
    page.goto(scndlang.loads(text).sweep("k", [1, 2]).write(tmp_path)[-1].as_uri())
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    card, table = (page.locator(each).bounding_box() for each in ("#details", "#details table"))
    page.close()
    assert table["x"] + table["width"] <= card["x"] + card["width"]


def test_sets_of_threats_are_picked_apart_from_the_scenarios_and_stay_out_of_their_charts(show):
    text = """
product p; type site
site a, b { supplies p at 1; fixed_cost = 5 }
site s { demand p = 10 }
lane a -> s { cost = 0 }
lane b -> s { cost = 1 }
for x in 1..3 { scenario "x{x}" { scale demand by x } }
threat "<b>fire" { disrupt a }
withstand 1
"""
    page = show(scndlang.loads(text).solve())
    own, sets = (group.locator("option").all_inner_texts() for group in page.locator("optgroup").all())
    assert len(own) == 3 and sets[0] == "withstand 1: <b>fire"
    assert page.evaluate("echarts.getInstanceByDom(byId('spread')).getOption().series[0].data.length") == 3
    page.select_option("#picker", label=sets[0])
    assert "100% lost" in page.inner_text("#story") and "Probability" not in page.inner_text("#story")

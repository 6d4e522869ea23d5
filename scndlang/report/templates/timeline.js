// Demand served and stock over time: a small chart for each scenario, all on the same scales.

const FIRST_TIMELINES = 12;
const MORE_TIMELINES = 30;
const STOCK_COLOURS = ["#0f8a7a", "#7a4fb0", "#6d7f1e", "#b83f86"];
const OUTAGE_COLOUR = "#f6dcd9";

function drawTimelines({ periods, lines, scenarios: courses }) {
  const top = (values) => largest(courses.map((course) => largest(values(course)))) || 1;
  const mostDemand = top(({ demand, served, short, backlog }) => [...demand, ...backlog, ...served.map((x, t) => x + short[t])]);
  const mostStock = top(({ stock }) => stock.flat());
  const hasBacklog = courses.some(({ backlog }) => backlog.some(Boolean));

  function draw(course, holder) {
    const grids = lines.length ? [{ top: 22, height: 105 }, { top: 160, height: 70 }] : [{ top: 22, height: 130 }];
    const names = [titled("Demand", data.charts.demandUnit), "Stock at the end"];
    const bar = (name, values, color) => ({ name, type: "bar", stack: "demand", data: values, color, barCategoryGap: "25%" });
    const line = (name, values, color, more) => ({ name, type: "line", data: values, color, symbol: "none", ...more });
    const shade = (at) => ({
      type: "bar", xAxisIndex: at + grids.length, yAxisIndex: at + grids.length, data: course.outage.map(Number), color: OUTAGE_COLOUR,
      barCategoryGap: 0, z: 0, silent: true, tooltip: { show: false },
    });
    holder.style.height = `${lines.length ? 256 : 178}px`;
    newChart(holder.id).setOption({
      ...common,
      tooltip: {
        confine: true, trigger: "axis",
        formatter: ([{ dataIndex: t }]) => tooltip(
          `${data.charts.periodUnit} ${periods[t]}`, course.outage[t] && "Outage",
          `Served ${amount(course.served[t])} of ${amount(course.demand[t])}`,
          course.short[t] && `Lost ${amount(course.short[t])}`, course.backlog[t] && `Waiting ${amount(course.backlog[t])}`,
          ...lines.map((name, i) => `${name}: ${amount(course.stock[i][t])}`),
        ),
      },
      grid: grids.map((grid) => ({ ...grid, left: 46, right: 8, outerBoundsMode: "none" })),
      xAxis: [
        ...grids.map((_, gridIndex) => ({
          type: "category", gridIndex, data: periods, ...quiet, axisLabel: { color: COLOURS.soft, show: gridIndex === grids.length - 1 },
        })),
        ...grids.map((_, gridIndex) => ({ type: "category", gridIndex, data: periods, show: false })),
      ],
      yAxis: [
        ...grids.map((_, gridIndex) => valueAxis(compact, {
          gridIndex, min: 0, max: niceCeiling([mostDemand, mostStock][gridIndex]), splitNumber: 2,
          interval: niceCeiling([mostDemand, mostStock][gridIndex]) / 2,
          name: names[gridIndex], nameGap: 8, nameTextStyle: { color: COLOURS.soft, align: "left", fontSize: 11 },
        })),
        ...grids.map((_, gridIndex) => ({ type: "value", gridIndex, max: 1, show: false })),
      ],
      series: [
        bar("served", course.served, "#5b93cc"),
        bar("lost", course.short, COLOURS.bad),
        line("demand", course.demand, COLOURS.ink, { step: "middle", lineStyle: { width: 1.2, type: "dashed" } }),
        ...(course.backlog.some(Boolean) ? [line("waiting", course.backlog, COLOURS.more)] : []),
        ...lines.map((name, i) => line(name, course.stock[i], STOCK_COLOURS[i], { xAxisIndex: 1, yAxisIndex: 1 })),
        ...grids.map((_, at) => shade(at)),
      ],
    });
  }

  let shown = 0;
  function showMore(count) {
    const added = courses.slice(shown, shown + count).map((course) => {
      const scenario = scenarios[course.scenario];
      const chance = isSet(scenario) ? "a set of threats" : percent(scenario.probability);
      const known = course.knownFrom === null ? "" : `, known from ${data.charts.periodUnit} ${course.knownFrom}`;
      const holder = element("div", { id: `timeline-${course.scenario}` });
      const caption = element("figcaption", { hidden: scenarios.length === 1 }, element("b", {}, scenario.name), ` ${chance}${known}`);
      byId("timelines").append(element("figure", {}, caption, holder));
      return [course, holder];
    });
    added.forEach((each) => draw(...each));
    shown += added.length;
    byId("timelines-count").textContent = `${amount(shown)} of ${amount(scenarios.length)} scenarios, by expected loss.`;
    byId("timelines-more").hidden = shown === courses.length;
    byId("timelines-count").parentNode.hidden = scenarios.length <= FIRST_TIMELINES;
  }

  byId("timelines-legend").replaceChildren(...legend([
    ["■", "#5b93cc", "served"],
    courses.some(({ short }) => short.some(Boolean)) && ["■", COLOURS.bad, "lost"],
    ["╌", COLOURS.ink, "demand"],
    hasBacklog && ["━", COLOURS.more, "waiting"],
    ...lines.map((name, i) => ["━", STOCK_COLOURS[i], name]),
    courses.some(({ outage }) => outage.some(Boolean)) && ["█", OUTAGE_COLOUR, "outage"],
  ]));
  byId("timelines-more").onclick = () => showMore(MORE_TIMELINES);
  showMore(FIRST_TIMELINES);
}

function niceCeiling(x) {
  const step = 10 ** Math.floor(Math.log10(x)) / 2.5;
  return Number((Math.ceil(1.02 * x / step) * step).toPrecision(3));
}

if (data.timeline) drawTimelines(data.timeline);

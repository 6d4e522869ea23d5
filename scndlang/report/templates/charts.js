// Cost by kind and its change, expected loss, the spread over scenarios, and utilization.

const MOST_BARS = 20;
const MOST_POINTS = 2000; // past this, canvas is quicker than SVG
const common = { animation: false, textStyle: FONT };
const quiet = { axisLine: { show: false }, axisTick: { show: false } };

const valueAxis = (format, more = {}) => ({
  type: "value", ...quiet, splitLine: { lineStyle: { color: COLOURS.rule } },
  axisLabel: { color: COLOURS.soft, formatter: format, hideOverlap: true }, ...more,
});

// Returns the options of a chart with a bar for each name, and makes its element tall enough for them.
function barFrame(id, names, right, bottom) {
  const { axisLabel, width, height } = nameLabels(names, Math.min(320, byId(id).clientWidth / 2.6));
  byId(id).style.height = `${4 + bottom + (height + 12) * names.length}px`;
  return {
    ...common,
    grid: { left: width + 14, right, top: 4, bottom, outerBoundsMode: "none" },
    yAxis: { type: "category", inverse: true, data: names, ...quiet, axisLabel },
  };
}

// Each row is a name, a value, its label and a colour.
function drawBars(id, rows) {
  const values = rows.map((row) => row[1]);
  const frame = barFrame(id, rows.map(([name]) => name), 24 + 6.5 * largest(rows.map((row) => row[2].length)), 4);
  newChart(id).setOption({
    ...frame,
    xAxis: { type: "value", show: false, min: Math.min(0, ...values), max: Math.max(0, ...values) },
    series: {
      type: "bar", barWidth: 17, silent: true,
      data: rows.map(([, value, text, color]) => ({
        value, itemStyle: { color, borderRadius: 2 }, label: { show: true, position: "right", color: COLOURS.ink, formatter: () => text },
      })),
    },
  });
}

function drawMoney() {
  const { costs, costChanges, risks, levels, expectedCost } = data.charts;
  const colours = { shortage: COLOURS.bad, design: "#14283f" };
  const charts = {
    costs: costs.map(([name, x, kind]) => [name, x, `${amount(x)}  ·  ${percent(x / expectedCost)}`, colours[kind] ?? "#5b93cc"]),
    "cost-changes": costChanges.map(([name, x]) => [name, x, signed(x), x < 0 ? "#1d8a4f" : COLOURS.bad]),
    levels: levels.map(([name, x, objective], at) => (
      [name, x, `${at ? `${signed(x)}  ·  ` : ""}objective ${amount(objective)}`, at === levels.length - 1 ? "#14283f" : "#5b93cc"]
    )),
    risks: risks.map(([s, x]) => [scenarios[s].name, x, `${amount(x)}  ·  chance ${percent(scenarios[s].probability)}`, COLOURS.more]),
  };
  Object.entries(charts).forEach(([id, rows]) => rows.length && drawBars(id, rows));
}

function scenarioChart(id, yAxis, series) {
  const describe = ({ data: { scenario: s, asBad } }) => tooltip(
    s.name, `${OUTCOME} ${money(s.outcome)}`, `Probability ${percent(s.probability)}`, `Demand met ${percent(s.fillRate)}`,
    asBad && `This or worse: ${percent(asBad)}`,
  );
  const chart = newChart(id, scenarios.length > MOST_POINTS ? "canvas" : "svg");
  chart.setOption({
    ...common,
    grid: { left: 50, right: 24, top: 24, bottom: 42 },
    tooltip: { confine: true, formatter: describe },
    xAxis: valueAxis(compact, { scale: true, name: titled(OUTCOME, data.charts.money), nameLocation: "middle", nameGap: 26 }),
    yAxis,
    series,
  });
  chart.on("click", ({ data: { scenario } = {} }) => {
    if (scenario?.index in data.views) {
      pick(scenario.index);
      byId("network").scrollIntoView();
    }
  });
}

function drawSpread() {
  const ordered = [...ownScenarios].sort((a, b) => worse(b, a));
  // By outcome, so that scenarios which turn out the same have the same chance of being matched.
  const tails = new Map();
  ordered.reduce((tail, { outcome, probability }) => tails.set(outcome, Math.min(1, tail + probability)).get(outcome), 0);
  const steps = ordered.reverse().map((scenario) => (
    { value: [scenario.outcome, tails.get(scenario.outcome)], scenario, asBad: tails.get(scenario.outcome) }
  ));
  scenarioChart("spread", valueAxis(percent, { max: 1 }), {
    type: "line", step: "start", data: steps, color: COLOURS.flow, symbol: "circle", symbolSize: steps.length > 40 ? 4 : 8,
    areaStyle: { opacity: 0.12 },
    markLine: {
      silent: true, symbol: "none", lineStyle: { color: COLOURS.soft }, label: { formatter: "expected", color: COLOURS.soft },
      data: [{ xAxis: data.charts.expectedOutcome }],
    },
  });
}

function drawService() {
  const likeliest = largest(ownScenarios.map((s) => s.probability));
  const lowest = -largest(ownScenarios.map((s) => -s.fillRate));
  scenarioChart("service", valueAxis(percent, { scale: true, max: 1, min: lowest > 0.99 ? 0.99 : undefined, name: "Demand met" }), {
    type: "scatter", clip: false,
    data: ownScenarios.map((scenario) => ({
      value: [scenario.outcome, scenario.fillRate], scenario,
      symbolSize: 6 + (ownScenarios.length > 40 ? 5 : 20) * Math.sqrt(scenario.probability / likeliest),
      itemStyle: { color: scenario.fillRate < 1 ? COLOURS.bad : COLOURS.flow, opacity: 0.6 },
    })),
  });
}

function drawUtilization() {
  const all = data.charts.utilization;
  const shown = all.slice(0, MOST_BARS);
  const hasPeaks = all.some(([, mean, peak]) => peak > mean + 1e-9);
  byId("use-about").textContent = [
    hasPeaks && "Dark: the mean share of capacity in use. Light: its peak.",
    all.length > shown.length && `These are the ${shown.length} fullest of ${amount(all.length)}.`,
  ].filter(Boolean).join(" ");
  const frame = barFrame("utilization", shown.map(([name]) => name), 80, 24);
  const bars = (column, color) => ({ type: "bar", barWidth: 16, barGap: "-100%", color, data: shown.map((row) => row[column]) });
  const label = { show: true, position: "right", color: COLOURS.ink, formatter: ({ value }) => percent(value) };
  const peakLabel = { ...label, show: hasPeaks, color: COLOURS.soft, formatter: ({ value }) => `peak ${percent(value)}` };
  const means = bars(1, COLOURS.flow);
  means.label = hasPeaks
    ? { ...label, position: "insideRight", color: "#fff", fontSize: 11, formatter: ({ value }) => (value > 0.1 ? percent(value) : "") }
    : label;
  newChart("utilization").setOption({
    ...frame,
    tooltip: {
      confine: true,
      formatter: ({ dataIndex: i }) => tooltip(shown[i][0], `${percent(shown[i][1])} used`, hasPeaks && `Peak ${percent(shown[i][2])}`),
    },
    xAxis: valueAxis(percent, { max: 1 }),
    series: [{ ...bars(2, "#cddff1"), label: peakLabel }, means],
  });
}

drawMoney();
if (data.charts.hasSpread) drawSpread();
if (data.charts.hasService) drawService();
if (data.charts.utilization.length) drawUtilization();

// Cost by kind and its change, expected loss, the spread over scenarios, and utilization.

const MOST_BARS = 20;
const MOST_POINTS = 2000; // past this, canvas is quicker than SVG
const common = { animation: false, textStyle: FONT };
const quiet = { axisLine: { show: false }, axisTick: { show: false } };

const valueAxis = (format, more = {}) => ({
  type: "value", ...quiet, splitLine: { lineStyle: { color: COLOURS.rule } },
  axisLabel: { color: COLOURS.soft, formatter: format, hideOverlap: true }, ...more,
});
const nameAxis = (names) => ({
  type: "category", inverse: true, data: names, ...quiet,
  axisLabel: { color: COLOURS.ink, fontSize: 13, interval: 0, width: Math.min(280, innerWidth / 3), overflow: "truncate" },
});

// Each row is a name, a value, its label and a colour.
function drawBars(id, rows) {
  const [low, high] = [Math.min(0, ...rows.map((row) => row[1])), Math.max(0, ...rows.map((row) => row[1]))];
  const names = nameAxis(rows.map(([name]) => name));
  const width = Math.min(byId(id).clientWidth / 2.6, 12 + 7.2 * largest(rows.map(([name]) => name.length)));
  byId(id).style.height = `${10 + 30 * rows.length}px`;
  newChart(id).setOption({
    ...common,
    grid: { left: width + 8, right: 24 + 6.5 * largest(rows.map((row) => row[2].length)), top: 4, bottom: 4, outerBoundsMode: "none" },
    xAxis: { type: "value", show: false, min: low, max: high },
    yAxis: { ...names, axisLabel: { ...names.axisLabel, width } },
    series: {
      type: "bar", barWidth: 17, silent: true,
      data: rows.map(([, value, text, color]) => ({
        value, itemStyle: { color, borderRadius: 2 }, label: { show: true, position: "right", color: COLOURS.ink, formatter: () => text },
      })),
    },
  });
}

function drawMoney() {
  const { costs, costChanges, risks, expectedCost } = data.charts;
  const colours = { shortage: COLOURS.bad, design: "#14283f" };
  const charts = {
    costs: costs.map(([name, x, kind]) => [name, x, `${amount(x)}  ·  ${percent(x / expectedCost)}`, colours[kind] ?? "#5b93cc"]),
    "cost-changes": costChanges.map(([name, x]) => [name, x, signed(x), x < 0 ? "#1d8a4f" : COLOURS.bad]),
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
  let tail = 0;
  const steps = [...scenarios].sort((a, b) => worse(b, a)).map((scenario) => {
    tail = Math.min(1, tail + scenario.probability);
    return { value: [scenario.outcome, tail], scenario, asBad: tail };
  }).reverse();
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
  const likeliest = largest(scenarios.map((s) => s.probability));
  const lowest = -largest(scenarios.map((s) => -s.fillRate));
  scenarioChart("service", valueAxis(percent, { scale: true, max: 1, min: lowest > 0.99 ? 0.99 : undefined, name: "Demand met" }), {
    type: "scatter", clip: false,
    data: scenarios.map((scenario) => ({
      value: [scenario.outcome, scenario.fillRate], scenario,
      symbolSize: 6 + (scenarios.length > 40 ? 5 : 20) * Math.sqrt(scenario.probability / likeliest),
      itemStyle: { color: scenario.fillRate < 1 ? COLOURS.bad : COLOURS.flow, opacity: 0.6 },
    })),
  });
}

function drawUtilization() {
  const all = data.charts.utilization;
  const shown = all.slice(0, MOST_BARS);
  const hasPeaks = all.some(([, mean, peak]) => peak > mean + 1e-9);
  byId("use-about").textContent = [
    hasPeaks && "Dark: the expected share of capacity in use. Light: its peak.",
    all.length > shown.length && `These are the ${shown.length} fullest of ${amount(all.length)}.`,
  ].filter(Boolean).join(" ");
  byId("utilization").style.height = `${36 + 24 * shown.length}px`;
  const bars = (column, color) => ({ type: "bar", barWidth: 16, barGap: "-100%", color, data: shown.map((row) => row[column]) });
  const label = { show: true, position: "right", color: COLOURS.ink, formatter: ({ value }) => percent(value) };
  const peakLabel = { ...label, show: hasPeaks, color: COLOURS.soft, formatter: ({ value }) => `peak ${percent(value)}` };
  const means = bars(1, COLOURS.flow);
  means.label = hasPeaks
    ? { ...label, position: "insideRight", color: "#fff", fontSize: 11, formatter: ({ value }) => (value > 0.1 ? percent(value) : "") }
    : label;
  newChart("utilization").setOption({
    ...common,
    grid: { left: 0, right: 80, top: 4, bottom: 24 },
    tooltip: {
      confine: true,
      formatter: ({ dataIndex: i }) => tooltip(shown[i][0], `Expected ${percent(shown[i][1])}`, `Peak ${percent(shown[i][2])}`),
    },
    xAxis: valueAxis(percent, { max: 1 }),
    yAxis: nameAxis(shown.map(([name]) => name)),
    series: [{ ...bars(2, "#cddff1"), label: peakLabel }, means],
  });
}

drawMoney();
if (data.charts.hasSpread) drawSpread();
if (data.charts.hasService) drawService();
if (data.charts.utilization.length) drawUtilization();

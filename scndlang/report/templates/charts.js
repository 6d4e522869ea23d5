// Cost by kind, the spread over scenarios, and utilization.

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

function drawCosts() {
  const { costs, expectedCost } = data.charts;
  const names = {
    fixed: "Fixed", closing: "Closing", expansion: "Expansion", supply: "Supply", making: "Making", handling: "Handling",
    lane: "Transport", shortage: "Shortage",
  };
  const colour = (kind) => (kind === "shortage" ? COLOURS.bad : ["fixed", "closing", "expansion"].includes(kind) ? "#14283f" : "#5b93cc");
  byId("costs").style.height = `${10 + 34 * costs.length}px`;
  newChart("costs").setOption({
    ...common,
    grid: { left: 80, right: 150, top: 4, bottom: 4 },
    xAxis: { type: "value", show: false, max: "dataMax" },
    yAxis: nameAxis(costs.map(([kind]) => names[kind])),
    series: {
      type: "bar", barWidth: 18, silent: true,
      label: { show: true, position: "right", color: COLOURS.ink, formatter: ({ value }) => `${amount(value)}  ·  ${percent(value / expectedCost)}` },
      data: costs.map(([kind, value]) => ({ value, itemStyle: { color: colour(kind), borderRadius: 2 } })),
    },
  });
}

function drawScenarios() {
  const renderer = scenarios.length > MOST_POINTS ? "canvas" : "svg";
  const costAxis = valueAxis(compact, { scale: true, name: "Cost", nameLocation: "middle", nameGap: 26 });
  const frame = { ...common, grid: { left: 50, right: 24, top: 24, bottom: 42 }, xAxis: costAxis };
  const describe = ({ data: { scenario: s, atLeast } }) => tooltip(
    s.name, `Cost ${amount(s.cost)}`, `Probability ${percent(s.probability)}`, `Demand met ${percent(s.fillRate)}`,
    atLeast && `This cost or more: ${percent(atLeast)}`,
  );
  const markLine = {
    silent: true, symbol: "none", lineStyle: { color: COLOURS.soft }, label: { formatter: "expected", color: COLOURS.soft },
    data: [{ xAxis: data.charts.expectedCost }],
  };

  let tail = 0;
  const steps = [...scenarios].sort((a, b) => b.cost - a.cost).map((scenario) => {
    tail = Math.min(1, tail + scenario.probability);
    return { value: [scenario.cost, tail], scenario, atLeast: tail };
  }).reverse();
  const spread = newChart("spread", renderer);
  spread.setOption({
    ...frame,
    tooltip: { confine: true, formatter: describe },
    yAxis: valueAxis(percent, { max: 1 }),
    series: {
      type: "line", step: "start", data: steps, color: COLOURS.flow, symbol: "circle", symbolSize: steps.length > 40 ? 4 : 8,
      areaStyle: { opacity: 0.12 }, markLine,
    },
  });

  const likeliest = scenarios[data.usual].probability;
  const lowest = -largest(scenarios.map((s) => -s.fillRate));
  const service = newChart("service", renderer);
  service.setOption({
    ...frame,
    tooltip: { confine: true, formatter: describe },
    yAxis: valueAxis(percent, { scale: true, max: 1, min: lowest > 0.99 ? 0.99 : undefined, name: "Demand met" }),
    series: {
      type: "scatter", clip: false,
      data: scenarios.map((scenario) => ({
        value: [scenario.cost, scenario.fillRate], scenario,
        symbolSize: 6 + (scenarios.length > 40 ? 5 : 20) * Math.sqrt(scenario.probability / likeliest),
        itemStyle: { color: scenario.fillRate < 1 ? COLOURS.bad : COLOURS.flow, opacity: 0.6 },
      })),
    },
  });
  for (const chart of [spread, service]) {
    chart.on("click", ({ data: { scenario } = {} }) => {
      if (scenario?.index in data.views) {
        pick(scenario.index);
        byId("network").scrollIntoView();
      }
    });
  }
}

function drawUtilization() {
  const all = data.charts.utilization;
  const shown = all.slice(0, MOST_BARS);
  byId("use").hidden = !all.length;
  if (!all.length) return;
  byId("use-about").textContent = [
    scenarios.length > 1 && "Dark: the expected share of capacity in use. Light: the peak over scenarios.",
    all.length > shown.length && `These are the ${shown.length} fullest of ${amount(all.length)}.`,
  ].filter(Boolean).join(" ");
  byId("utilization").style.height = `${36 + 24 * shown.length}px`;
  const bars = (column, color) => ({ type: "bar", barWidth: 16, barGap: "-100%", color, data: shown.map((row) => row[column]) });
  const label = { show: true, position: "right", color: COLOURS.ink, formatter: ({ value }) => percent(value) };
  const peakLabel = { ...label, show: scenarios.length > 1, color: COLOURS.soft, formatter: ({ value }) => `peak ${percent(value)}` };
  const means = bars(1, COLOURS.flow);
  means.label = scenarios.length > 1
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

drawCosts();
if (scenarios.length > 1) drawScenarios();
drawUtilization();

// What the charts of the analyses share.

const PALETTE = ["#1f6fb2", "#d9822b", "#0f8a7a", "#7a4fb0", "#b83f86", "#6d7f1e", "#a5652a"];
const capital = (text) => text[0].toUpperCase() + text.slice(1);

// Paper cannot scroll, so a table that is wider than the printed page is scaled down.
const PRINTED_WIDTH = 1180;
addEventListener("beforeprint", () => document.querySelectorAll(".tables table").forEach((table) => {
  table.style.setProperty("--fit", Math.min(1, PRINTED_WIDTH / table.scrollWidth));
}));

function valueAxis(name, more = {}) {
  const axisLabel = { formatter: compact, hideOverlap: true, color: COLOURS.soft };
  const splitLine = { lineStyle: { color: COLOURS.rule } };
  return { type: "value", name, nameLocation: "middle", nameGap: 28, axisLabel, splitLine, ...more };
}

const money = (x) => withUnit(x, data.money);

// A chart with a row for each name, from the top down. Rows grow with the names, which wrap.
function drawRows(id, names, { rowHeight = 24, grid, yAxis, ...option }) {
  const { axisLabel, width, height } = nameLabels(names, Math.min(260, byId(id).clientWidth / 2.8));
  const frame = { left: width + 14, top: 4, bottom: 48, outerBoundsMode: "none", ...grid };
  const axis = { type: "category", inverse: true, data: names, axisLabel, axisTick: { show: false }, axisLine: { show: false }, ...yAxis };
  draw(id, { ...option, grid: frame, yAxis: axis }, frame.top + frame.bottom + Math.max(rowHeight, height + 9) * names.length);
}

function draw(id, option, height) {
  if (height) byId(id).style.height = `${height}px`;
  const chart = newChart(id);
  chart.setOption({
    animation: false,
    color: PALETTE,
    textStyle: FONT,
    grid: { left: 12, right: 40, top: 16, bottom: 34, containLabel: true },
    ...option,
    tooltip: { confine: true, extraCssText: "max-width: 340px; white-space: normal", formatter: (item) => item.data.describe(), ...option.tooltip },
  });
  return chart;
}

// What the charts of the analyses share.

const PALETTE = ["#1f6fb2", "#d9822b", "#0f8a7a", "#7a4fb0", "#b83f86", "#6d7f1e", "#a5652a"];
const capital = (text) => text[0].toUpperCase() + text.slice(1);

function valueAxis(name, more = {}) {
  const axisLabel = { formatter: compact, hideOverlap: true, color: COLOURS.soft };
  const splitLine = { lineStyle: { color: COLOURS.rule } };
  return { type: "value", name, nameLocation: "middle", nameGap: 28, axisLabel, splitLine, ...more };
}

// Rows from the top down. A name is passed by function, as a formatter string would read its braces.
function rowAxis(names) {
  const axisLabel = { formatter: (_, row) => names[row], interval: 0, width: 210, overflow: "truncate", color: COLOURS.ink };
  return { type: "category", inverse: true, data: names.map((_, row) => row), axisLabel, axisTick: { show: false }, axisLine: { show: false } };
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

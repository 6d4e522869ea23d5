// The figures against the param, and any two of them against each other.

const { param, titles, points } = data;
const known = (x) => (x === null ? "-" : amount(x));
const describe = (point, label) => tooltip(
  `${param} = ${label}`,
  ...Object.entries(titles).map(([key, title]) => `${title}: ${known(point[key])}`),
  point.design,
);

const isNumeric = points.every((point) => typeof point.value === "number");
const ordered = isNumeric ? [...points].sort((a, b) => a.value - b.value) : points;
const place = (point) => (isNumeric ? point.value : points.indexOf(point));
const changes = points.filter((point) => point.changed).map((point) => ({ xAxis: place(point) }));
draw("by-value", {
  tooltip: { trigger: "axis", formatter: ([{ dataIndex }]) => describe(ordered[dataIndex], ordered[dataIndex].label) },
  legend: { top: 0 },
  grid: { left: 12, right: 40, top: 40, bottom: 34, containLabel: true },
  xAxis: valueAxis(param, isNumeric ? { scale: true } : { type: "category", data: points.map((point) => point.label), axisLabel: {} }),
  yAxis: valueAxis("", { scale: true }),
  series: Object.entries(titles).map(([key, name], index) => ({
    name,
    type: "line",
    symbolSize: 7,
    data: ordered.map((point) => [place(point), point[key]]),
    markLine: { silent: true, symbol: "none", label: { show: false }, lineStyle: { color: "#8995a3" }, data: index ? [] : changes },
  })),
}, 380);

const labelOf = (group) => (group.length > 3 ? `${group[0].label} … ${group.at(-1).label}` : group.map((p) => p.label).join(", "));
const shown = (axis, point) => (axis.isShare ? percent : amount)(axis.values[points.indexOf(point)]);

function drawTradeOff() {
  const [x, y] = ["x-axis", "y-axis"].map((id) => data.axes[byId(id).selectedIndex]);
  const place = (point) => [x, y].map((axis) => axis.values[points.indexOf(point)]);
  // Values with the same outcome share one point, so that their labels do not pile up.
  const byOutcome = new Map();
  for (const point of ordered.filter((each) => !place(each).includes(null))) {
    const key = `${shown(x, point)} ${shown(y, point)}`;
    byOutcome.set(key, [...(byOutcome.get(key) ?? []), point]);
  }
  const outcomes = [...byOutcome.values()];
  const axis = ({ title, isShare }, more) => valueAxis(title, {
    scale: true, boundaryGap: ["8%", "8%"], ...more,
    ...(isShare && { max: ({ max }) => (max > 0.95 ? 1 : null), axisLabel: { formatter: percent, color: COLOURS.soft } }),
  });
  const told = ([point], label) => tooltip(`${param} = ${label}`, ...[x, y].map((each) => `${each.title}: ${shown(each, point)}`), point.design);
  tradeOff.setOption({
    xAxis: axis(x),
    yAxis: axis(y, { nameLocation: "end", nameGap: 15, nameTextStyle: { align: "left" } }),
    series: [{
      type: "scatter",
      symbolSize: 12,
      data: outcomes.map((group) => ({ value: place(group[0]), describe: () => told(group, labelOf(group)) })),
      label: { show: true, position: "right", formatter: ({ dataIndex }) => labelOf(outcomes[dataIndex]) },
      labelLayout: { hideOverlap: true },
    }],
  }, { replaceMerge: ["xAxis", "yAxis", "series"] });
}

const tradeOff = draw("trade-off", { grid: { left: 12, right: 40, top: 40, bottom: 34, containLabel: true } }, 340);
["x-axis", "y-axis"].forEach((id, chosen) => {
  byId(id).append(...data.axes.map(({ title }, at) => new Option(title, at, false, at === chosen)));
  byId(id).onchange = drawTradeOff;
});
drawTradeOff();

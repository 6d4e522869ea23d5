// The figures against the param, and the expected figure against its tail.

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

// Values with the same outcome share one point, so that their labels do not pile up.
const byOutcome = new Map();
for (const point of ordered.filter((each) => each.tail !== null && titles.tail)) {
  const key = `${amount(point.expected)} ${amount(point.tail)}`;
  byOutcome.set(key, [...(byOutcome.get(key) ?? []), point]);
}
const outcomes = [...byOutcome.values()];
const labelOf = (group) => (group.length > 3 ? `${group[0].label} … ${group.at(-1).label}` : group.map((p) => p.label).join(", "));
const roomy = { scale: true, boundaryGap: ["8%", "8%"] };
if (titles.tail) draw("trade-off", {
  grid: { left: 36, right: 40, top: 40, bottom: 34, containLabel: true },
  xAxis: valueAxis(titles.expected, roomy),
  yAxis: valueAxis(titles.tail, { ...roomy, nameLocation: "end", nameGap: 15 }),
  series: [{
    type: "scatter",
    symbolSize: 12,
    data: outcomes.map((group) => ({ value: [group[0].expected, group[0].tail], describe: () => describe(group[0], labelOf(group)) })),
    label: { show: true, position: "right", formatter: ({ dataIndex }) => labelOf(outcomes[dataIndex]) },
    labelLayout: { hideOverlap: true },
  }],
}, 380);

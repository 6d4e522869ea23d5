// How far each case moves the objective: with its own best design, and with the base's.

const signedMoney = (x) => (x > 0 ? "+" : "") + money(x);
const describe = ({ name, change, held, fails }) => () => tooltip(
  name,
  `${signedMoney(change)} with its own best design`,
  held !== null && `${signedMoney(held)} with the base's design`,
  fails && "The base's design cannot meet it",
);
const points = (key) => data.bars.flatMap((bar, row) => (bar[key] === null ? [] : { value: [bar[key], row], describe: describe(bar) }));
const series = [
  { name: "with the case's own best design", type: "bar", barWidth: 14, data: points("change") },
  { name: "with the base's design, where that does worse", type: "scatter", symbol: "diamond", symbolSize: 13, itemStyle: { opacity: 1 }, data: points("held") },
].filter((each) => each.data.length);
drawRows("changes", data.bars.map(({ name, fails }) => (fails ? `${name} (base's design fails)` : name)), {
  legend: { top: 0, selectedMode: false },
  grid: { top: 30, right: 40, bottom: 60 },
  xAxis: valueAxis(`change in ${data.axis}`),
  series,
});

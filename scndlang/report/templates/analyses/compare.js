// The designs' distributions over the scenarios, side by side.

const { designs, quantity } = data;
const likeliestChance = data.scenarios.reduce((most, [, probability]) => Math.max(most, probability), 0);
const colourOf = (row) => (designs[row].fails ? COLOURS.bad : PALETTE[row % PALETTE.length]);
const names = designs.map((design) => design.name);
const yAxis = { splitArea: { show: true } };

function circles(key) {
  return designs.map((design, row) => ({
    type: "scatter",
    itemStyle: { color: colourOf(row), opacity: 0.4, borderColor: colourOf(row) },
    data: data.scenarios.flatMap(([name, probability], s) => (design[key][s] === null ? [] : {
      value: [design[key][s], row],
      symbolSize: 6 + 28 * Math.sqrt(probability / likeliestChance) * Math.min(1, 0.5 + likeliestChance),
      describe: () => tooltip(
        design.name,
        `In the scenario ${name}`,
        `Probability ${percent(probability)}`,
        design.amounts[s] !== null && `${capital(quantity)} ${money(design.amounts[s])}`,
        `${percent(design.fillRates[s])} of demand met`,
      ),
    })),
  }));
}

function markers(key, title, symbol, offset) {
  return {
    type: "scatter", symbol, symbolSize: 11, symbolOffset: [0, offset], z: 5, itemStyle: { color: COLOURS.ink, opacity: 1 },
    label: { show: true, position: "right", color: COLOURS.ink, fontSize: 11, formatter: ({ value }) => amount(value[0]) },
    data: designs.flatMap((design, row) => (design[key] === null ? [] : {
      value: [design[key], row],
      describe: () => tooltip(design.name, `${title} ${money(design[key])}`),
    })),
  };
}

byId("unpriced").hidden = !designs.some((design) => design.amounts.includes(null));
drawRows("spread", names, {
  rowHeight: 76,
  grid: { right: 70 },
  xAxis: valueAxis(data.axis, { scale: true, boundaryGap: ["3%", "3%"] }),
  yAxis,
  series: [...circles("amounts"), markers("expected", `Expected ${quantity}`, "diamond", -24), markers("tail", data.cvar, "triangle", 24)],
});

// From the worst outcome inwards. A scenario with unmet demand is worse than any amount.
function tail(design) {
  const sign = quantity === "cost" ? -1 : 1;
  const outcomes = data.scenarios.map(([, probability], s) => [design.amounts[s], probability]).filter(([, p]) => p > 0);
  let chance = outcomes.reduce((sum, [x, probability]) => sum + (x === null ? probability : 0), 0);
  return outcomes.filter(([x]) => x !== null).sort((a, b) => sign * (a[0] - b[0])).map(([x, probability]) => {
    const reached = Math.min(1, chance += probability);
    return { value: [x, reached], describe: () => tooltip(design.name, `${percent(reached)}: ${money(x)} or worse`) };
  });
}

const rarest = data.scenarios.reduce((least, [, probability]) => Math.min(least, probability || 1), 1);
const height = Math.max(300, 70 + 50 * designs.length);
draw("tails", {
  legend: { top: 0, type: "scroll" },
  grid: { left: 12, right: 40, top: 36, bottom: 34, containLabel: true },
  xAxis: valueAxis(data.axis, { scale: true }),
  yAxis: valueAxis("", { type: "log", max: 1, min: rarest < 1e-4 ? 1e-4 : null, axisLabel: { formatter: percent, color: COLOURS.soft } }),
  series: designs.map((design, row) => ({
    name: design.name, type: "line", step: "end", symbolSize: 5, z: 9 - row, data: tail(design), color: colourOf(row),
    lineStyle: { width: row ? 1.5 : 3, type: design.fails ? "dashed" : "solid" },
  })),
}, height);
byId("service-section").hidden = designs.every((design) => design.fillRates.every((rate) => rate > 1 - 1e-9));
if (!byId("service-section").hidden) {
  drawRows("service", names, {
    rowHeight: (height - 52) / designs.length,
    grid: { right: 40 },
    xAxis: valueAxis("demand met", { scale: true, max: 1, axisLabel: { formatter: percent, color: COLOURS.soft } }),
    yAxis,
    series: circles("fillRates"),
  });
}

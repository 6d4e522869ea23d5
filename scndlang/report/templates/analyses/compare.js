// The designs' distributions over the scenarios, side by side.

const { designs, quantity } = data;
const likeliestChance = data.scenarios.reduce((most, [, probability]) => Math.max(most, probability), 0);
const colourOf = (row) => PALETTE[row % PALETTE.length];
const rowNames = designs.map((design) => design.name);

function circles(key) {
  return designs.map((design, row) => ({
    type: "scatter",
    itemStyle: { color: colourOf(row), opacity: 0.4, borderColor: colourOf(row) },
    data: data.scenarios.flatMap(([name, probability], s) => (design[key][s] === null ? [] : {
      value: [design[key][s], row],
      symbolSize: 6 + 28 * Math.sqrt(probability / likeliestChance) * Math.min(1, 0.5 + likeliestChance),
      describe: () => tooltip(
        `${design.name} in ${name}`,
        `Probability ${percent(probability)}`,
        design.amounts[s] !== null && `${capital(quantity)} ${amount(design.amounts[s])}`,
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
      describe: () => tooltip(design.name, `${title} ${amount(design[key])}`),
    })),
  };
}

byId("unpriced").hidden = !designs.some((design) => design.amounts.includes(null));
draw("spread", {
  grid: { left: 12, right: 70, top: 8, bottom: 34, containLabel: true },
  xAxis: valueAxis(data.axis, { scale: true, boundaryGap: ["3%", "3%"] }),
  yAxis: { ...rowAxis(rowNames), splitArea: { show: true } },
  series: [...circles("amounts"), markers("expected", `Expected ${quantity}`, "diamond", -24), markers("tail", data.cvar, "triangle", 24)],
}, 70 + 76 * designs.length);

// From the worst outcome inwards. A scenario with unmet demand is worse than any amount.
function tail(design) {
  const sign = quantity === "cost" ? -1 : 1;
  const outcomes = data.scenarios.map(([, probability], s) => [design.amounts[s], probability]).filter(([, p]) => p > 0);
  let chance = outcomes.reduce((sum, [x, probability]) => sum + (x === null ? probability : 0), 0);
  return outcomes.filter(([x]) => x !== null).sort((a, b) => sign * (a[0] - b[0])).map(([x, probability]) => {
    const reached = Math.min(1, chance += probability);
    return { value: [x, reached], describe: () => tooltip(design.name, `${percent(reached)}: ${amount(x)} or worse`) };
  });
}

if (byId("tails")) {
  const rarest = data.scenarios.reduce((least, [, probability]) => Math.min(least, probability || 1), 1);
  const height = Math.max(300, 70 + 50 * designs.length);
  draw("tails", {
    legend: { top: 0, type: "scroll" },
    grid: { left: 12, right: 40, top: 36, bottom: 34, containLabel: true },
    xAxis: valueAxis(data.axis, { scale: true }),
    yAxis: valueAxis("", { type: "log", max: 1, min: rarest < 1e-4 ? 1e-4 : null, axisLabel: { formatter: percent, color: COLOURS.soft } }),
    series: designs.map((design, row) => ({
      name: design.name, type: "line", step: "end", symbolSize: 5, z: 9 - row, data: tail(design),
      lineStyle: { width: row ? 1.5 : 3 },
    })),
  }, height);
  byId("service-section").hidden = designs.every((design) => design.fillRates.every((rate) => rate > 1 - 1e-9));
  if (!byId("service-section").hidden) {
    draw("service", {
      xAxis: valueAxis("demand met", { scale: true, max: 1, axisLabel: { formatter: percent, color: COLOURS.soft } }),
      yAxis: { ...rowAxis(rowNames), splitArea: { show: true } },
      series: circles("fillRates"),
    }, height);
  }
}

// The damage of each knock-out, ranked and on the map.

const MOST_BARS = 15;
const MOST_SURVIVORS = 30;
const MOST_LABELS = 40;
const ofKind = (kind) => data.knockouts.filter((knockout) => knockout.kind === kind);
const isSerious = (knockout) => knockout.lost > 0 || Boolean(knockout.breach);
const doesHarm = (knockout) => knockout.harm > 0 || isSerious(knockout);
const colourOf = (knockout) => (isSerious(knockout) ? COLOURS.bad : knockout.harm > 0 ? COLOURS.more : "#8fa0b3");
const describe = (knockout) => () => tooltip(
  `Without ${knockout.name}`,
  knockout.harm === null ? "Demand without a shortage cost goes unmet" : `${capital(data.quantity)} ${money(knockout.harm)}`,
  knockout.breach && `It ${knockout.breach}`,
  `Lost demand ${amount(knockout.lost)}`,
  `${percent(knockout.fillRate)} of demand met`,
  knockout.survives && `Time to survive: ${knockout.survives}`,
);

// Unmet demand has no price. Where there is some, bars and sizes show demand, as money could not rank it.
const isInDemand = data.knockouts.some((knockout) => knockout.kind !== "customer" && knockout.harm === null);
const breaksRules = data.knockouts.some((knockout) => knockout.breach);
const damage = (knockout) => Math.max(0, isInDemand ? knockout.lost : knockout.harm);

for (const kind of ["site", "lane"]) {
  const harmful = ofKind(kind).filter(doesHarm);
  const shown = harmful.slice(0, MOST_BARS);
  byId(`${kind}-section`).hidden = !shown.length;
  if (!shown.length) continue;
  byId(`${kind}-about`).textContent = `${harmful.length > shown.length ? `The worst ${shown.length} of ${amount(harmful.length)}. ` : ""
  }Red: demand is lost${breaksRules ? ", or a rule is broken" : ""}. Orange: the network copes, at a price.`;
  const label = (knockout) => [
    isInDemand && !knockout.lost && knockout.harm ? `${data.quantity} ${compact(knockout.harm)}` : compact(damage(knockout)),
    knockout.breach && "breaks a rule",
  ].filter(Boolean).join(", ");
  drawRows(`${kind}-ranking`, shown.map((knockout) => knockout.name), {
    grid: { right: breaksRules ? 140 : 60 },
    xAxis: valueAxis(isInDemand ? data.demandAxis : data.axis),
    series: [{
      type: "bar",
      barMaxWidth: 16,
      barMinHeight: 4,
      label: { show: true, position: "right", color: COLOURS.soft, formatter: ({ dataIndex }) => label(shown[dataIndex]) },
      data: shown.map((knockout) => ({ value: damage(knockout), itemStyle: { color: colourOf(knockout) }, describe: describe(knockout) })),
    }],
  });
}

if (data.survival.length) {
  const shown = data.survival.slice(0, MOST_SURVIVORS);
  // What survives for ever has no time, and its bar runs to the edge.
  const edge = data.horizon ?? 1.25 * Math.max(1, largest(shown.map((site) => site.time ?? 0)));
  const colour = ({ time, isLowerBound }) => (time === null || isLowerBound ? "#b9dcc9" : time < (data.lasting ?? 1) ? COLOURS.bad : "#1d7d56");
  const isMarked = data.lasting !== null && data.lasting < data.horizon;
  byId("survival-about").textContent = [
    data.survival.length > shown.length && `The shortest ${shown.length} of ${amount(data.survival.length)}.`,
    shown.some((site) => site.isLowerBound) && "Pale: the horizon is too short to tell how much longer.",
    `Red: shorter than ${data.lasting === null ? "one period" : "the knock-outs above"}.`,
  ].filter(Boolean).join(" ");
  drawRows("survival", shown.map((site) => site.name), {
    grid: { right: 130, top: isMarked ? 22 : 4 },
    xAxis: valueAxis(data.timeAxis, { min: 0, max: edge, minInterval: data.horizon ? 1 : 0 }),
    series: [{
      type: "bar",
      barMaxWidth: 16,
      barMinHeight: 2,
      label: { show: true, position: "right", color: COLOURS.soft, formatter: ({ dataIndex }) => shown[dataIndex].text },
      data: shown.map((site) => (
        { value: site.time ?? edge, itemStyle: { color: colour(site) }, describe: () => tooltip(site.name, site.text) }
      )),
      markLine: {
        silent: true, symbol: "none", lineStyle: { color: COLOURS.ink }, label: { position: "start", formatter: "the knock-out ends" },
        data: isMarked ? [{ xAxis: data.lasting }] : [],
      },
    }],
  });
}

const exposure = newChart("map", "canvas");
const layoutButtons = data.layouts.map((layout) => element("button", { onclick: () => arrange(layout) }, capital(layout.kind)));
if (layoutButtons.length > 1) byId("layouts").append(...layoutButtons);
// The wheel scrolls the page, unless Ctrl is held.
byId("map").addEventListener("wheel", (event) => event.ctrlKey || event.stopPropagation(), { capture: true });

function arrange(layout) {
  layoutButtons.forEach((button, i) => button.setAttribute("aria-pressed", data.layouts[i] === layout));
  const { points, box } = framed(layout);
  const [sites, lanes, customers] = ["site", "lane", "customer"].map((kind) => (
    ofKind(kind).filter((knockout) => knockout.at.every((node) => points[node]))
  ));
  const worst = largest([...sites, ...lanes].map(damage)) || 1;
  const shared = { coordinateSystem: "geo", progressive: 0 };
  const isInEast = (site) => points[site.at[0]][0] > 0.15 * box[0][0] + 0.85 * box[1][0];
  exposure.setOption({
    animation: false,
    textStyle: FONT,
    tooltip: { confine: true, formatter: (item) => item.data.describe() },
    geo: backdrop(layout, box),
    series: [
      { ...shared, type: "lines", z: 2, data: lanes.toReversed().map((lane) => ({
        coords: lane.at.map((node) => points[node]),
        lineStyle: {
          color: colourOf(lane), width: 0.8 + 7 * Math.sqrt(damage(lane) / worst), opacity: 0.45,
          curveness: layout.kind === "tiers" ? 0 : 0.14, cap: "round",
        },
        describe: describe(lane),
      })) },
      { ...shared, type: "scatter", z: 3, symbolSize: 5, itemStyle: { color: COLOURS.soft }, data: customers.map((customer) => (
        { value: points[customer.at[0]], describe: describe(customer) }
      )) },
      { ...shared, type: "scatter", z: 4, labelLayout: { hideOverlap: true }, data: sites.map((site, rank) => ({
        value: points[site.at[0]],
        symbolSize: 9 + 27 * Math.sqrt(damage(site) / worst),
        itemStyle: { color: colourOf(site), borderColor: "#fff", borderWidth: 1, opacity: 0.9 },
        label: {
          show: rank < MOST_LABELS, formatter: () => site.name, position: isInEast(site) ? "left" : "right",
          color: COLOURS.ink, fontSize: 11, fontWeight: 600, textBorderColor: "#fff", textBorderWidth: 3,
        },
        describe: describe(site),
      })) },
    ],
  }, true);
  const unplaced = ofKind("site").length - sites.length;
  const keys = [
    ["●", COLOURS.bad, `its loss loses demand${breaksRules ? " or breaks a rule" : ""}`], ["●", COLOURS.more, "costs more"], ["●", "#8fa0b3", "does no harm"],
    customers.length && ["•", COLOURS.soft, "customer"],
    ["", COLOURS.soft, `larger and wider: more ${isInDemand ? "lost demand" : data.quantity}`],
    unplaced && ["!", COLOURS.bad, `${amount(unplaced)} without coordinates: see Tiers`],
  ];
  byId("legend").replaceChildren(...keys.filter(Boolean).map(([sign, colour, text]) => (
    element("span", {}, element("i", { style: `color: ${colour}` }, sign), text)
  )));
}
arrange(data.layouts[0]);

// The damage of each knock-out, ranked and on the map.

const MOST_BARS = 15;
const MOST_SURVIVORS = 30;
const MOST_LABELS = 40;
const MOST_REGIONS = 12;
const HARMLESS = "#8fa0b3";
const OTHER = "#b4bfcc";
const ofKind = (kind) => data.knockouts.filter((knockout) => knockout.kind === kind);
const isSerious = (knockout) => knockout.lost > 0 || Boolean(knockout.breach);
const doesHarm = (knockout) => Boolean(knockout) && (knockout.harm > 0 || isSerious(knockout));
const colourOf = (knockout) => (isSerious(knockout) ? COLOURS.bad : knockout.harm > 0 ? COLOURS.more : HARMLESS);
const describe = (knockout, whose) => () => tooltip(
  `${whose ? `${whose}: ` : ""}${knockout.kind === "threat" ? "" : "Without "}${knockout.name}`,
  knockout.sites,
  knockout.harm === null ? "Demand without a shortage cost goes unmet" : `${capital(data.quantity)} ${money(knockout.harm)}`,
  knockout.breach && `It ${knockout.breach}`,
  `Lost demand ${amount(knockout.lost)}`,
  `${percent(knockout.fillRate)} of demand met`,
  knockout.survives && `Time to survive: ${knockout.survives}`,
);

// Unmet demand has no price. Where there is some, bars and sizes show demand, as money could not rank it.
const ranked = data.rankings.flatMap((ranking) => ranking.rows.flat()).filter(Boolean);
const isInDemand = ranked.some((knockout) => knockout.harm === null);
const breaksRules = ranked.some((knockout) => knockout.breach);
const damage = (knockout) => Math.max(0, isInDemand ? knockout.lost : knockout.harm);
const colourKey = `Red: demand is lost${breaksRules ? ", or a rule is broken" : ""}. Orange: the network copes, at a price.`;
const label = (knockout) => [
  isInDemand && !knockout.lost && knockout.harm ? `${data.quantity} ${compact(knockout.harm)}` : compact(isInDemand ? knockout.lost : knockout.harm),
  knockout.breach && "breaks a rule",
].filter(Boolean).join(", ");

// Each row has the tested design's knock-out and the other design's. All sections are placed before any is measured.
const rankings = data.rankings.map((ranking) => ({ ...ranking, rows: ranking.rows.filter((row) => row.some(doesHarm)) }))
  .filter(({ rows }) => rows.length);
for (const { id, title, rows, absent } of rankings) {
  const about = [
    rows.length > MOST_BARS && `The worst ${MOST_BARS} of ${amount(rows.length)}.`,
    rows.some(([own]) => own) && colourKey,
    absent && data.other && `Grey: ${data.other}.`,
  ].filter(Boolean).join(" ");
  byId(["site", "lane"].includes(id) ? "singles" : "findings").append(element(
    "section", { id: `${id}-section` }, element("h2", {}, title), element("p", { className: "about" }, about), element("div", { id: `${id}-ranking` }),
  ));
}
for (const { id, rows, absent } of rankings) {
  const shown = rows.slice(0, MOST_BARS);
  const sides = [0, 1].filter((side) => (absent ? !side || data.other : shown[0][side]));
  // The two designs' worst sets stand side by side, so they have one scale.
  const max = absent || !data.other ? undefined : largest(rankings.flatMap((each) => (each.absent ? [] : each.rows.flat())).filter(Boolean).map(damage));
  drawRows(`${id}-ranking`, shown.map((row) => row.find(Boolean).name), {
    rowHeight: sides.length > 1 ? 36 : 24,
    grid: { right: breaksRules || isInDemand ? 140 : 60 },
    xAxis: valueAxis(isInDemand ? data.demandAxis : data.axis, max ? { max, axisLabel: { ...valueAxis().axisLabel, showMaxLabel: false } } : {}),
    series: sides.map((side) => ({
      type: "bar",
      barMaxWidth: sides.length > 1 ? 12 : 16,
      barMinHeight: 4,
      label: {
        show: true, position: "right", color: COLOURS.soft,
        formatter: ({ dataIndex }) => (shown[dataIndex][side] ? label(shown[dataIndex][side]) : absent[side]),
      },
      data: shown.map(({ [side]: knockout }) => (knockout ? {
        value: damage(knockout), itemStyle: { color: side ? OTHER : colourOf(knockout) }, describe: describe(knockout, side && capital(data.other)),
      } : { value: 0, itemStyle: { color: "transparent" }, tooltip: { show: false } })),
    })),
  });
}

const byLength = data.byLength.filter((row) => row.some(doesHarm));
if (byLength.length) {
  const shown = byLength.slice(0, MOST_BARS);
  const most = largest(shown.flat().filter(Boolean).map(damage)) || 1;
  const cell = (knockout) => {
    if (!knockout) return element("td", {}, "untested");
    const depth = doesHarm(knockout) ? 12 + 88 * damage(knockout) / most : 0;
    const style = `background: color-mix(in srgb, ${colourOf(knockout)} ${depth}%, #fff); color: ${depth > 60 ? "#fff" : COLOURS.ink}`;
    const met = knockout.lost > 0 ? [element("small", {}, `${percent(knockout.fillRate)} of demand met`)] : [];
    return element("td", { style }, label(knockout), ...met);
  };
  byId("lengths-section").hidden = false;
  byId("lengths-about").textContent = [
    `${capital(isInDemand ? data.demandAxis : data.axis)}, by how long the knock-out lasts.`,
    byLength.length > shown.length && `The worst ${shown.length} of ${amount(byLength.length)}.`,
    colourKey,
  ].filter(Boolean).join(" ");
  byId("lengths").append(
    element("tr", {}, element("th"), ...data.lengths.map((length) => element("th", {}, length))),
    ...shown.map((row) => element("tr", {}, element("td", { className: "text" }, row.at(-1).name), ...row.map(cell))),
  );
}

if (data.survival.length) {
  // A few bars without a known end are enough.
  const lastKnown = data.survival.findLastIndex(({ time, isLowerBound }) => time !== null && !isLowerBound);
  const shown = data.survival.slice(0, Math.min(MOST_SURVIVORS, lastKnown + 6));
  // What survives for ever has no time, and its bar runs to the edge.
  const edge = data.horizon ?? 1.25 * Math.max(1, largest(shown.map((site) => site.time ?? 0)));
  const colour = ({ time, isLowerBound }) => (time === null || isLowerBound ? "#b9dcc9" : time < (data.lasting ?? 1) ? COLOURS.bad : "#1d7d56");
  const isMarked = data.lasting !== null && data.lasting < data.horizon;
  byId("survival-about").textContent = [
    data.survival.length > shown.length && `The shortest ${shown.length} of ${amount(data.survival.length)}.`,
    shown.some((site) => site.isLowerBound) && "Pale: the horizon is too short to tell how much longer.",
    `Red: shorter than ${data.lasting === null ? "one period" : data.lengths.length ? "the longest knock-outs" : "the knock-outs above"}.`,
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

// The outline of some points on the screen, with a margin: the convex hull of a circle around each.
function outline(points, margin) {
  const around = ([x, y]) => Array.from({ length: 24 }, (_, i) => [x + margin * Math.cos(i * Math.PI / 12), y + margin * Math.sin(i * Math.PI / 12)]);
  const sorted = points.flatMap(around).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const turns = (a, b, c) => (b[0] - a[0]) * (c[1] - a[1]) > (b[1] - a[1]) * (c[0] - a[0]);
  return [sorted, sorted.toReversed()].flatMap((side) => side.reduce((hull, point) => {
    while (hull.length > 1 && !turns(hull.at(-2), hull.at(-1), point)) hull.pop();
    hull.push(point);
    return hull;
  }, []));
}

// Each group and threat as an area around the sites that it strikes, the darker the worse.
function regionSeries(regions, sites, points) {
  const font = `600 11px ${FONT.fontFamily}`;
  const labels = []; // by region
  const worst = largest(regions.map(damage)) || 1;
  const renderItem = ({ dataIndex }, { coord, getWidth, getHeight }) => {
    const region = regions[dataIndex];
    const edge = outline(region.at.filter((node) => points[node]).map((node) => coord(points[node])), region.kind === "group" ? 30 : 23);
    const colour = colourOf(region);
    const style = { fill: colour, fillOpacity: 0.06 + 0.26 * damage(region) / worst, stroke: colour, lineWidth: 1.2, lineDash: region.kind === "threat" && [5, 3] };
    const text = `${region.name}${doesHarm(region) ? `: ${label(region)}` : ""}`;
    // The label is on a line out from the outline, as short as lets it cover no site and no worse region's label.
    ruler.font = font;
    const width = ruler.measureText(text).width + 14;
    const middle = [0, 1].map((axis) => edge.reduce((sum, point) => sum + point[axis], 0) / edge.length);
    const places = [16, 40, 70].flatMap((length) => edge.map((from) => {
      const [dx, dy] = from.map((value, axis) => (value - middle[axis]) / Math.hypot(from[0] - middle[0], from[1] - middle[1]));
      return { from, width, x: from[0] + dx * (length + width / 2), y: from[1] + dy * (length + 9) };
    }));
    const centres = regions.map(({ at }) => coord(points[at.find((node) => points[node])])).map(([x, y]) => ({ x, y, width: 30 }));
    const taken = [...labels.slice(0, dataIndex), ...centres, ...sites.map(({ at, name }) => {
      const [x, y] = coord(points[at[0]]);
      return { x: x + 4 * name.length, y, width: 60 + 8 * name.length };
    })];
    const clashes = ({ x, y }) => taken.filter((other) => Math.abs(x - other.x) < (width + other.width) / 2 && Math.abs(y - other.y) < 22).length
      + (x > width / 2 && x < getWidth() - width / 2 && y > 9 && y < getHeight() - 9 ? 0 : taken.length);
    labels[dataIndex] = places.map((place) => [clashes(place), place]).reduce((a, b) => (b[0] < a[0] ? b : a))[1];
    const { from, x, y } = labels[dataIndex];
    return { type: "group", children: [
      { type: "polygon", shape: { points: edge }, style },
      { type: "line", shape: { x1: from[0], y1: from[1], x2: x, y2: y }, style: { stroke: colour } },
      { type: "text", z2: 9, style: {
        text, font, x, y, align: "center", verticalAlign: "middle", fill: "#fff", backgroundColor: colour, padding: [3, 6], borderRadius: 3,
      } },
    ] };
  };
  const items = regions.map((region) => ({ value: points[region.at.find((node) => points[node])], describe: describe(region) }));
  return { type: "custom", z: 2, renderItem, data: items };
}

function arrange(layout) {
  layoutButtons.forEach((button, i) => button.setAttribute("aria-pressed", data.layouts[i] === layout));
  const { points, box } = framed(layout);
  const [sites, lanes, customers] = ["site", "lane", "customer"].map((kind) => (
    ofKind(kind).filter((knockout) => knockout.at.every((node) => points[node]))
  ));
  // A threat to one site is that site's own mark, and tiers are no places.
  const placed = (region) => (layout.kind === "tiers" ? 0 : region.at.filter((node) => points[node]).length);
  const isRegion = (region) => (region.kind === "group" ? placed(region) : placed(region) > 1 && doesHarm(region));
  const kinds = ["group", "threat"].map((kind) => ofKind(kind).filter(isRegion));
  const regions = kinds.flatMap((each) => each.slice(0, MOST_REGIONS));
  // Among many sites, the regions' labels take the place of those of the sites that the network copes without.
  const isCrowded = regions.length && sites.length > MOST_LABELS;
  const labelled = sites.filter((site) => !isCrowded || isSerious(site)).slice(0, MOST_LABELS);
  const worst = largest([...sites, ...lanes].map(damage)) || 1;
  const shared = { coordinateSystem: "geo", progressive: 0 };
  const isInEast = (site) => points[site.at[0]][0] > 0.15 * box[0][0] + 0.85 * box[1][0];
  exposure.setOption({
    animation: false,
    textStyle: FONT,
    tooltip: { confine: true, formatter: (item) => item.data.describe() },
    geo: backdrop(layout, box),
    series: [
      { ...shared, ...regionSeries(regions, labelled, points) },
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
      { ...shared, type: "scatter", z: 4, labelLayout: { hideOverlap: true }, data: sites.toSorted((a, b) => doesHarm(a) - doesHarm(b)).map((site) => ({
        value: points[site.at[0]],
        symbolSize: 9 + 27 * Math.sqrt(damage(site) / worst),
        itemStyle: { color: colourOf(site), borderColor: "#fff", borderWidth: 1, opacity: 0.9 },
        label: {
          show: labelled.includes(site), formatter: () => site.name, position: isInEast(site) ? "left" : "right",
          color: COLOURS.ink, fontSize: 11, fontWeight: 600, textBorderColor: "#fff", textBorderWidth: 3,
        },
        describe: describe(site),
      })) },
    ],
  }, true);
  const unplaced = ofKind("site").length - sites.length;
  const keys = [
    ["●", COLOURS.bad, `its loss loses demand${breaksRules ? " or breaks a rule" : ""}`], ["●", COLOURS.more, "costs more"], ["●", HARMLESS, "does no harm"],
    ...kinds.map((each, at) => each.length && [at ? "◌" : "◯", COLOURS.soft, `${at ? "the sites that a harmful threat strikes" : `the sites of one ${data.attribute}`}${
      each.length > MOST_REGIONS ? ` (the worst ${MOST_REGIONS} of ${amount(each.length)})` : ""}`]),
    customers.length && ["•", COLOURS.soft, "customer"],
    ["", COLOURS.soft, `larger and wider: more ${isInDemand ? "lost demand" : data.quantity}`],
    unplaced && ["!", COLOURS.bad, `${amount(unplaced)} without coordinates: see Tiers`],
  ];
  byId("legend").replaceChildren(...keys.filter(Boolean).map(([sign, colour, text]) => (
    element("span", {}, element("i", { style: `color: ${colour}` }, sign), text)
  )));
}
arrange(data.layouts[0]);

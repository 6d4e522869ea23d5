// The network on a map, a plane or in tiers. All three are drawn as a flat `geo`, which brings zoom and pan.

const scenarios = data.charts.scenarios.map(([name, probability, outcome, fillRate], index) => (
  { name, probability, outcome, fillRate, index }
));
const OUTCOME = data.charts.outcome === "profit" ? "Profit" : "Cost";
const money = (x) => withUnit(x, data.charts.moneyAffixes);
const ownScenarios = scenarios.slice(0, data.charts.ownScenarios); // the others are sets of threats
const isSet = (scenario) => scenario.index >= ownScenarios.length;
const USUAL = data.charts.usualName;
const titled = (title, unit) => (unit ? `${title} (${unit})` : title);
const TYPE_STYLES = [
  ["diamond", "◆", "#7a4fb0"], ["rect", "■", "#14283f"], ["triangle", "▲", "#0f8a7a"],
  ["roundRect", "■", "#a5652a"], ["diamond", "◆", "#b83f86"], ["triangle", "▲", "#6d7f1e"],
];
const CUSTOMER_STYLE = ["circle", "●", "#6c7f95"];
const CLOSED_COLOUR = "#9aa7b5";
const MOST_LABELS = 60;
const MOST_FORCED_LABELS = 8; // of sites that change, which are named even where that overlaps
const NOTICEABLE = 0.3; // the share by which a flow must grow to be marked
const MOST_SOURCES = 4; // in a tooltip
const WIDEST_LABEL = 150; // in pixels
const LANE_COLOURS = { dropped: "#7d8a99", flow: COLOURS.flow, grown: "#0f8a7a", rerouted: COLOURS.more, hit: COLOURS.bad };

function dense([at, values], size) {
  const all = new Float64Array(size);
  at.forEach((position, i) => { all[position] = values[i]; });
  return all;
}

const legend = (keys) => keys.filter(Boolean).map(([sign, colour, text]) => (
  element("span", {}, element("i", { style: `color: ${colour}` }, sign), text)
));

function unpacked(view) {
  const byNode = ["throughput", "short", "demand", "use"].map((key) => [key, dense(view[key], data.nodes.length)]);
  const lost = (kind) => new Map(view.hits.filter((hit) => hit[0] === kind).map((hit) => hit.slice(1)));
  const flow = dense(view.flow, data.lanes.length);
  return { ...view, ...Object.fromEntries(byNode), flow, lostNodes: lost("node"), lostLanes: lost("lane") };
}

const total = (values) => values.reduce((a, b) => a + b, 0);
const expected = unpacked(data.expected);
const usual = unpacked(data.views[data.usual]);
const widestFlow = largest(Object.values(data.views).map((view) => largest(view.flow[1])));
const isCustomer = (n) => expected.demand[n] > 0 && !data.nodes[n].decided;

const typeStyles = new Map();
data.nodes.forEach((node, n) => {
  if (!isCustomer(n) && !typeStyles.has(node.type)) {
    typeStyles.set(node.type, TYPE_STYLES[typeStyles.size % TYPE_STYLES.length]);
  }
});

function laneName(lane) {
  const [from, to, mode] = data.lanes[lane];
  return `${data.nodes[from].name} → ${data.nodes[to].name}${mode ? ` (${mode})` : ""}`;
}

function sourcesOf(view, n) {
  const received = new Map();
  data.lanes.forEach(([from, to], lane) => {
    if (to === n && view.flow[lane]) received.set(from, (received.get(from) ?? 0) + view.flow[lane]);
  });
  const all = total([...received.values()]);
  const names = [...received].sort((a, b) => b[1] - a[1])
    .map(([from, flow]) => data.nodes[from].name + (received.size > 1 ? ` (${percent(flow / all)})` : ""));
  const rest = names.length > MOST_SOURCES ? ` and ${names.length - MOST_SOURCES} more` : "";
  return names.length > 0 && `Served from ${names.slice(0, MOST_SOURCES).join(", ")}${rest}`;
}

const nodeFigures = (view, n) => [
  data.expansion[n] && `Expanded by ${amount(data.expansion[n])}`,
  view.lostNodes.has(n) && `${percent(view.lostNodes.get(n))} lost`,
  data.nodes[n].open && !isCustomer(n) && `Throughput ${amount(view.throughput[n])}`,
  view.use[n] && `${percent(view.use[n])} used`,
  view.demand[n] && `Demand ${amount(view.demand[n])}`,
  view.demand[n] && sourcesOf(view, n),
  view.short[n] && `Short by ${amount(view.short[n])}`,
];

class NetworkMap {
  constructor() {
    this.chart = newChart("map", "canvas");
    this.view = expected;
    const names = { map: "Map", plane: "Plane", tiers: "Tiers" };
    this.buttons = data.layouts.map((layout) => element("button", { onclick: () => this.arrange(layout) }, names[layout.kind]));
    if (this.buttons.length > 1) byId("layouts").append(...this.buttons);
    byId("zoom-in").onclick = () => this.zoom(1.6);
    byId("zoom-out").onclick = () => this.zoom(1 / 1.6);
    byId("zoom-reset").onclick = () => this.arrange(this.layout);
    // The wheel scrolls the page, unless Ctrl is held, as it is by a pinch on a touchpad.
    byId("map").addEventListener("wheel", (event) => event.ctrlKey || event.stopPropagation(), { capture: true });
    this.arrange(data.layouts[0]);
  }

  zoom(factor) {
    this.chart.setOption({ geo: { zoom: this.chart.getOption().geo[0].zoom * factor } });
  }

  arrange(layout) {
    const { points, box } = framed(layout);
    Object.assign(this, { layout, points, box });
    this.buttons.forEach((button, i) => button.setAttribute("aria-pressed", data.layouts[i] === layout));
    this.chart.setOption({
      animation: false,
      textStyle: FONT,
      tooltip: { confine: true, formatter: (item) => item.data.describe() },
      geo: backdrop(layout, box),
    }, true);
    this.show(this.view, this.overlay);
  }

  show(view, overlay) {
    Object.assign(this, { view, overlay });
    const lanes = overlay ? this.overlaidLanes() : this.lanes();
    const nodes = this.nodes();
    const isFewRinged = nodes.filter(({ ringed }) => ringed).length <= MOST_FORCED_LABELS;
    const labelLayout = ({ dataIndex }) => ({ hideOverlap: !(isFewRinged && nodes[dataIndex].ringed) });
    const shared = { type: "scatter", coordinateSystem: "geo" };
    const headings = (this.layout.headings ?? []).map((name, i, all) => ({
      value: [(i + 0.5) / all.length * this.box[1][0], 97],
      label: { show: true, formatter: () => name, color: COLOURS.soft, fontWeight: 600, fontSize: 13 },
    }));
    this.chart.setOption({
      series: [
        { id: "lanes", type: "lines", coordinateSystem: "geo", progressive: 0, z: 2, data: lanes },
        { ...shared, id: "nodes", progressive: 0, z: 3, labelLayout, data: nodes },
        { ...shared, id: "marks", silent: true, z: 1, data: [...this.marks(), ...headings], symbolSize: 0 },
      ],
    });
    this.explain(new Set(lanes.map((lane) => lane.state)));
  }

  overlaidLanes() {
    const { points } = this;
    return this.overlay.lanes.filter(([from, to]) => points[from] && points[to]).map(([from, to, style, describe]) => ({
      coords: [points[from], points[to]], lineStyle: { curveness: this.bend(from, to), cap: "round", ...style }, describe,
    }));
  }

  bend(from, to) {
    return this.layout.kind !== "tiers" ? 0.14 : this.points[from][0] === this.points[to][0] ? 0.45 : 0;
  }

  lanes() {
    const { view, points } = this;
    const isCompared = view !== expected;
    const rerouted = new Set(view.rerouted);
    const thickest = data.lanes.length > 300 ? 7 : 11;
    const parallel = new Map();
    const drawn = data.lanes.flatMap(([from, to], lane) => {
      const [flow, before, lost] = [view.flow[lane], isCompared ? usual.flow[lane] : 0, view.lostLanes.get(lane)];
      const rank = parallel.get(`${from} ${to}`) ?? 0;
      parallel.set(`${from} ${to}`, rank + 1);
      if (!points[from] || !points[to] || !(flow || before || lost)) return [];
      const hasGrown = isCompared && flow > before * (1 + NOTICEABLE);
      const state = lost ? "hit" : !flow ? "dropped" : !hasGrown ? "flow" : rerouted.has(lane) ? "rerouted" : "grown";
      return {
        state,
        coords: [points[from], points[to]],
        lineStyle: {
          color: LANE_COLOURS[state],
          width: flow ? 0.7 + thickest * (flow / widestFlow) ** 0.75 : 1.2,
          type: flow ? "solid" : "dashed",
          opacity: state === "flow" ? 0.5 : 0.8,
          curveness: this.bend(from, to) + 0.14 * rank,
          cap: "round",
        },
        describe: () => tooltip(
          laneName(lane),
          `Flow ${amount(flow)}`,
          isCompared && flow !== before && `${amount(before)} in ${USUAL}`,
          lost && `${percent(lost)} lost`,
        ),
      };
    });
    const order = Object.keys(LANE_COLOURS);
    return drawn.sort((a, b) => order.indexOf(a.state) - order.indexOf(b.state));
  }

  nodes() {
    const { view, points } = this;
    const isFew = data.nodes.length <= MOST_LABELS;
    const [[west], [east]] = this.box;
    const letter = 7 * (east - west) / byId("map").clientWidth; // about its width, in the map's units
    const firstTier = -largest(points.filter(Boolean).map(([x]) => -x));
    const sites = data.nodes.filter((node, n) => node.open && !isCustomer(n)).length;
    const [busiest, neediest] = [largest(expected.throughput) || 1, largest(expected.demand) || 1];
    return data.nodes.flatMap((node, n) => {
      if (!points[n]) return [];
      const [symbol, , colour] = isCustomer(n) ? CUSTOMER_STYLE : typeStyles.get(node.type);
      const fill = this.overlay?.fill?.(n) ?? (view.short[n] > 0.005 * view.demand[n] && !this.overlay ? COLOURS.bad : colour);
      const [ring, note] = [this.overlay?.ring?.(n), this.overlay?.note?.(n)];
      const size = isCustomer(n) ? (isFew ? 7 : 4) + 7 * Math.sqrt(expected.demand[n] / neediest)
        : node.open ? 12 + 8 * Math.sqrt(expected.throughput[n] / busiest) : 9;
      const lines = nameLines(node.name, WIDEST_LABEL, 11);
      const width = letter * (largest(lines.map((line) => line.length)) + 4);
      const isFirstTier = this.layout.kind === "tiers" && points[n][0] === firstTier && points[n][0] - width > west;
      return {
        node: n,
        ringed: Boolean(ring),
        rank: ring ? 3 : isCustomer(n) ? 1 : node.open ? 2 : 0,
        value: points[n],
        symbol,
        symbolSize: size,
        itemStyle: node.open
          ? { color: fill, borderColor: "#fff", borderWidth: 1, opacity: 1 }
          : { color: "#fff", borderColor: CLOSED_COLOUR, borderWidth: 1.3, opacity: 1 },
        label: {
          show: isFew || Boolean(ring) || (node.open && !isCustomer(n) && sites <= MOST_LABELS),
          formatter: () => lines.join("\n"),
          position: note === "closes" ? "top" : isFirstTier || points[n][0] + width > east ? "left" : "right",
          distance: view.lostNodes.has(n) || ring ? 11 : 4, fontSize: 11, lineHeight: lines.length > 1 ? 14 : undefined,
          textBorderColor: "#fff", textBorderWidth: 3,
          ...(node.open && !isCustomer(n) ? { color: COLOURS.ink, fontWeight: 600 } : { color: COLOURS.soft }),
          ...(ring && { color: ring, fontWeight: 700, fontSize: 12 }),
        },
        describe: () => tooltip(
          node.name,
          node.state ? `${node.type}, ${node.state}` : node.type,
          ...(this.overlay?.remarks?.(n) ?? [note && `It ${note}`]),
          ...(this.overlay?.figures?.(n) ?? nodeFigures(this.overlay?.view ?? view, n)),
        ),
      };
    }).sort((a, b) => a.rank - b.rank);
  }

  marks() {
    const rings = this.overlay?.ring ? data.nodes.map((_, n) => [n, 0.5, this.overlay.ring(n)])
      : [...this.view.lostNodes].map(([n, share]) => [n, share, COLOURS.bad]);
    return rings.filter(([n, , colour]) => colour && this.points[n]).map(([n, share, colour]) => ({
      value: this.points[n],
      symbolSize: 22 + 14 * share,
      itemStyle: { color: `${colour}26`, borderColor: colour, borderWidth: 1.5, opacity: 1 },
    }));
  }

  explain(states) {
    const { view } = this;
    const unplaced = this.points.filter((point) => !point).length;
    const keys = [
      ...[...typeStyles].map(([type, [, sign, colour]]) => [sign, this.overlay?.fill ? COLOURS.soft : colour, type]),
      data.nodes.some((_, n) => isCustomer(n)) && [...CUSTOMER_STYLE.slice(1), "demand"],
      !this.overlay && view.short.some((short, n) => short > 0.005 * view.demand[n]) && ["●", COLOURS.bad, "over 0.5% short"],
      data.nodes.some((node) => !node.open) && ["◇△□", CLOSED_COLOUR, "closed"],
      states.has("flow") && ["━", COLOURS.flow, "flow: wider is more"],
      states.has("rerouted") && ["━", LANE_COLOURS.rerouted, "rerouted: takes over from another lane"],
      states.has("grown") && ["━", LANE_COLOURS.grown, `carries over ${percent(NOTICEABLE)} more than in ${USUAL}`],
      states.has("dropped") && ["╌", COLOURS.soft, `used in ${USUAL}, but not here`],
      view.hits.length && ["◯", COLOURS.bad, "hit"],
      ...(this.overlay?.keys ?? []),
      unplaced && ["!", COLOURS.bad, `${amount(unplaced)} without coordinates: see Tiers`],
    ];
    byId("legend").replaceChildren(...legend(keys));
  }
}

const networkMap = new NetworkMap();

// What the map can show in place of flows. Each has `lanes`, a `ring` or `fill` for a node, `keys` for the legend,
// and `facts` for the panel. A lane is [from, to, style, describe]. For a node's tooltip it may give `remarks`, and
// either `figures` or the `view` to take them from.

const TERRITORY_COLOURS = ["#2f6fb3", "#e07b00", "#0f8a7a", "#b83f86", "#7a4fb0", "#6d7f1e", "#a5652a", "#19a7ce", "#c62f28", "#14283f"];
const CHANGE_COLOURS = { opens: "#1d8a4f", closes: COLOURS.bad, grows: COLOURS.more, shrinks: "#a5652a", changes: "#7a4fb0" };

function territoryOverlay() {
  const colour = (rank) => TERRITORY_COLOURS[rank % TERRITORY_COLOURS.length];
  const fills = new Map();
  const mainShares = new Map();
  data.territories.forEach(([, , customers], rank) => customers.forEach(([n, share]) => {
    if (share > (mainShares.get(n) ?? 0)) fills.set(n, colour(rank)) && mainShares.set(n, share);
  }));
  data.territories.forEach(([site], rank) => fills.set(site, colour(rank)));
  return {
    name: "Territories",
    view: usual,
    lanes: data.territories.flatMap(([site, , customers], rank) => customers.map(([n, share]) => [
      site, n, { color: colour(rank), width: 0.6 + 1.4 * share, opacity: 0.7, curveness: 0 },
      () => tooltip(`${data.nodes[site].name} → ${data.nodes[n].name}`, `${percent(share)} of its deliveries`),
    ])),
    fill: (n) => fills.get(n) ?? CLOSED_COLOUR,
    keys: [["━", COLOURS.soft, "each colour is one site's customers"]],
    facts: () => [
      element("h2", {}, scenarios.length > 1 ? `Who serves whom, in ${USUAL}` : "Who serves whom"),
      ...factList("Share of deliveries", data.territories.map(([site, share]) => [data.nodes[site].name, percent(share)]), 18),
    ],
  };
}

function changeOverlay() {
  const { name, nodes, steps } = data.change;
  const before = dense(data.change.flow, data.lanes.length);
  const widest = Math.max(largest(before), largest(expected.flow));
  const kinds = {
    kept: { color: "#8fa9c6", opacity: 0.55 },
    dropped: { color: COLOURS.bad, opacity: 0.6, type: [4, 4], width: 1.3 },
    added: { color: CHANGE_COLOURS.opens, opacity: 0.75 },
  };
  const kindOf = (lane) => (!expected.flow[lane] ? before[lane] && "dropped" : before[lane] ? "kept" : "added");
  const drawn = Object.keys(kinds).map((kind) => [...data.lanes.keys()].filter((lane) => kindOf(lane) === kind));
  const thickest = data.lanes.length > 300 ? 5 : 9;
  return {
    name: "Change",
    lanes: drawn.flat().map((lane) => [
      ...data.lanes[lane].slice(0, 2),
      { width: 0.7 + thickest * (expected.flow[lane] / widest) ** 0.75, ...kinds[kindOf(lane)] },
      () => tooltip(laneName(lane), `Flow ${amount(expected.flow[lane])}`, `Before: ${amount(before[lane])}`),
    ]),
    ring: (n) => CHANGE_COLOURS[nodes[n]?.[0]],
    note: (n) => nodes[n]?.[0],
    remarks: (n) => (nodes[n]?.[1] ?? []).map((step) => `Change: ${step}`),
    keys: [
      ...Object.entries(CHANGE_COLOURS).map(([what, colour]) => (
        Object.values(nodes).some(([mark]) => mark === what) && ["◯", colour, what]
      )),
      drawn[2].length && ["━", kinds.added.color, "new flow"],
      drawn[1].length && ["╌", kinds.dropped.color, "flow that ends"],
      drawn[0].length && ["━", kinds.kept.color, "flow that stays"],
    ],
    facts: () => [
      element("h2", {}, `The change from ${name}`),
      ...Object.entries(steps).flatMap(([verb, words]) => factList(verb, words.map((each) => [each]))),
      ...(Object.keys(steps).length ? [] : [fact("The design is the same")]),
      ...factList("Largest shifts of flow", shifts(expected.flow, before)),
    ],
  };
}

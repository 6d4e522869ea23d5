// One knock-out on the map of a design's report, set against the same scenario with nothing lost.
(() => {
  const { sites, lanes, nodes, reserves, lostTitle } = JSON.parse(byId("knockout-data").textContent);
  document.body.prepend(byId("knockout"));
  byId("knockout-map").prepend(byId("network"));
  networkMap.chart.resize();

  const NOTICED = 0.005; // the share by which a flow must change, or demand be short, to be marked
  const name = ([from, to, mode]) => `${data.nodes[from].name} → ${data.nodes[to].name}${mode ? ` (${mode})` : ""}`;
  const widest = largest(lanes.map(([, , , before, after]) => Math.max(before, after)));
  const styles = {
    same: { color: COLOURS.flow, opacity: 0.45, key: "flow that stays" },
    less: { color: "#7d8a99", opacity: 0.7, type: "dashed", key: "less flow, or none" },
    more: { color: COLOURS.more, opacity: 0.8, key: "more flow" },
  };
  const kindOf = ([, , , before, after]) => (Math.abs(after - before) <= NOTICED * before ? "same" : after > before ? "more" : "less");
  const isShort = (n) => nodes[n][3] > NOTICED * nodes[n][2];
  const parallel = new Map();

  addOverlay({
    name: "Knock-out",
    lanes: Object.keys(styles).flatMap((kind) => lanes.filter((lane) => kindOf(lane) === kind)).map((lane) => {
      const [from, to, , before, after] = lane;
      const rank = parallel.get(`${from} ${to}`) ?? 0;
      parallel.set(`${from} ${to}`, rank + 1);
      const style = { ...styles[kindOf(lane)], width: 1 + 8 * (after / widest) ** 0.75, ...(rank && { curveness: 0.14 * (rank + 1) }) };
      return [from, to, style, () => tooltip(name(lane), `Flow ${amount(after)}`, `${amount(before)} with nothing lost`)];
    }),
    ring: (n) => sites.includes(n) && COLOURS.bad,
    note: (n) => sites.includes(n) && "is knocked out",
    fill: (n) => (isShort(n) || sites.includes(n) ? COLOURS.bad : undefined),
    figures(n) {
      const [before, after, demand, lost] = nodes[n];
      return [
        !demand && `Throughput ${amount(after)}`,
        !demand && `${amount(before)} with nothing lost`,
        demand && `Demand ${amount(demand)}`,
        lost && `Short by ${amount(lost)}`,
      ];
    },
    keys: [
      ["◯", COLOURS.bad, "knocked out"],
      nodes.some((_, n) => isShort(n)) && ["●", COLOURS.bad, "short of demand"],
      ...Object.entries(styles).map(([kind, { color, type, key }]) => (
        lanes.some((lane) => kindOf(lane) === kind) && [type ? "╌" : "━", color, key]
      )),
    ],
    facts: () => [
      element("h2", {}, "After the knock-out"),
      ...factList("Share of each reserve that is used", reserves.map(([reserve, used]) => [reserve, percent(used)])),
      ...factList(lostTitle, ranked(nodes.map((node) => node[3]), (n) => data.nodes[n].name, amount)),
      ...factList("Largest shifts of flow", ranked(lanes.map((lane) => (kindOf(lane) === "same" ? 0 : lane[4] - lane[3])), (at) => name(lanes[at]), signed)),
    ],
  });
})();

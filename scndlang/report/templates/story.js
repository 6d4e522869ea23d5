// The scenario picker, and the panel that tells what happens in the scenario picked.

const MOST_TOLD = 5;

const fact = (label, value = "") => element("p", {}, element("span", {}, label), element("b", {}, value));

function factList(heading, facts, most = MOST_TOLD) {
  const more = facts.length > most + 1 ? [[`… and ${amount(facts.length - most)} more`]] : [];
  const shown = [...(more.length ? facts.slice(0, most) : facts), ...more];
  return facts.length ? [element("h3", {}, heading), ...shown.map((each) => fact(...each))] : [];
}

function ranked(values, name, show) {
  const positions = [...values.keys()].filter((at) => values[at]);
  return positions.sort((a, b) => Math.abs(values[b]) - Math.abs(values[a])).map((at) => [name(at), show(values[at])]);
}

// The flows have four digits, so a smaller shift may be only their rounding.
const shifts = (after, before) => (
  ranked(after.map((flow, lane) => (Math.abs(flow - before[lane]) > 1e-3 * flow ? flow - before[lane] : 0)), laneName, signed)
);

function tell(view, scenario) {
  const nodeName = (n) => data.nodes[n].name;
  const { expectedOutcome, fillRate } = data.charts;
  const shortages = factList(titled("Short of demand", data.charts.demandUnit), ranked(view.short, nodeName, amount));
  const flows = factList("Largest flows", ranked(view.flow, laneName, amount));
  if (!scenario) {
    const isCertain = ownScenarios.length === 1;
    return [
      element("h2", {}, isCertain ? "The plan" : "On average"),
      fact(isCertain ? OUTCOME : `Expected ${data.charts.outcome}`, money(expectedOutcome)),
      ...(fillRate === null ? [] : [fact("Demand met", percent(fillRate))]),
      ...flows,
      ...shortages,
    ];
  }
  const base = scenarios[data.usual];
  const rise = scenario.outcome - base.outcome;
  const hits = view.hits.map(([kind, at, share]) => [(kind === "node" ? nodeName : laneName)(at), `${percent(share)} lost`]);
  return [
    element("h2", {}, ...scenario.name.split(/(?=\+)/).flatMap((part) => [element("wbr"), part])),
    ...(isSet(scenario) ? [] : [fact("Probability", percent(scenario.probability))]),
    fact(OUTCOME, money(scenario.outcome)),
    ...(scenario === base ? [] : [fact(`Against ${USUAL}`, (rise > 0 ? "+" : "") + money(rise))]),
    fact("Demand met", percent(scenario.fillRate)),
    ...factList("What is hit", hits),
    ...factList("What changes", view.changes.map((change) => [change])),
    ...(scenario === base ? flows : factList(`Flows against ${USUAL}`, shifts(view.flow, usual.flow))),
    ...shortages,
  ];
}

function pick(index, overlay) {
  const view = index in data.views ? unpacked(data.views[index]) : expected;
  byId("picker").value = index;
  networkMap.show(view, overlay);
  byId("story").replaceChildren(...(overlay ? overlay.facts() : tell(view, scenarios[index])));
  overlayButtons.forEach((button, i) => button.setAttribute("aria-pressed", overlays[i] === overlay));
}

const changes = data.change && changeOverlay();
const overlays = [...(changes ? [changes] : []), undefined, ...(data.territories.length ? [territoryOverlay()] : [])];
const overlayButton = (overlay) => element("button", { onclick: () => pick("", overlay) }, overlay?.name ?? "Flows");
const overlayButtons = overlays.map(overlayButton);
if (overlays.length > 1) byId("overlays").append(...overlayButtons);

// For the app, which has things of its own to show on the map.
function addOverlay(overlay) {
  overlays.unshift(overlay);
  overlayButtons.unshift(overlayButton(overlay));
  byId("overlays").replaceChildren(...overlayButtons);
  pick("", overlay);
}

const worse = (a, b) => (a.outcome - b.outcome) * (OUTCOME === "Profit" ? -1 : 1);
function addChoices(listed, order, whole, part, text) {
  const pickable = listed.filter(({ index }) => index in data.views).sort(order);
  const label = pickable.length === listed.length ? whole : `The ${amount(pickable.length)} ${part} of ${amount(listed.length)}`;
  byId("picker").append(element("optgroup", { label }, ...pickable.map((each) => new Option(text(each), each.index))));
}
byId("picker").append(new Option(ownScenarios.length > 1 ? "All, on average" : "The normal course", ""));
if (ownScenarios.length > 1) {
  addChoices(
    ownScenarios, (a, b) => b.probability - a.probability || worse(b, a),
    "Likeliest first, then worst", "worst and likeliest", (s) => `${s.name} (${percent(s.probability)})`,
  );
}
if (scenarios.some(isSet)) {
  addChoices(
    scenarios.filter(isSet), (a, b) => a.fillRate - b.fillRate || worse(b, a),
    "Sets of threats that were added, worst first", "worst sets", (s) => s.name,
  );
}
byId("picker").onchange = (event) => pick(event.target.value);
byId("picking").hidden = scenarios.length === 1;
pick("", overlays[0]);
byId("network").hidden = data.nodes.length < 2;

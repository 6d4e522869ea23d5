// The panel beside the report. The server holds the state; a name enters the page only as text.
"use strict";

const BUSY_MS = 200;
const IDLE_MS = 600;
const DONE = { open: "forced open", close: "forced shut", disrupt: "knocked out" };
const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, token })}`;

let state = null;
let controls = { params: [], sites: [], scenarios: [], periods: [], cases: [] };
let opener = null; // what had the focus before the menu
const place = { mapTop: null }; // how far the report is scrolled and its map zoomed, which the next one takes up
const typed = new Map(); // by param: what was typed and has not been sent yet
let queue = Promise.resolve();

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function call(path, body) {
  const response = await fetch(address(path), body === undefined ? {} : { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// One exchange at a time, so that an older state never replaces a newer one, and each change builds on the last.
function exchange(path, body = () => undefined, told = byId("note")) {
  queue = queue.then(async () => show(await call(path, body()))).catch((error) => {
    byId("busy").hidden = true;
    told.textContent = error instanceof TypeError ? "The app has ended. Start `scndlang app` again." : error.message;
  });
  return queue;
}

// What is typed goes with every request, unless the request itself says what the params are.
const solve = (change = () => ({})) => exchange("/solve", () => {
  const request = { ...state.what_if, params: typedParams(), ...change() };
  typed.clear();
  return request;
});

const fields = () => [...byId("params").querySelectorAll("input")];
const isChanged = (field) => !["", field.placeholder].includes(field.value.trim());
const typedParams = () => Object.fromEntries(fields().filter(isChanged).map((field) => [field.name, field.value.trim()]));

function isUnsolved() {
  const [shown, solved] = [typedParams(), state.what_if.params];
  return fields().some(({ name, placeholder }) => (shown[name] ?? placeholder) !== (solved[name] ?? placeholder));
}

function paramRow(name) {
  const field = element("input", { name, ariaLabel: name });
  const reset = element("button", { type: "button", ariaLabel: `Reset ${name}`, title: "Back to the model's value" }, "↺");
  field.oninput = () => {
    typed.set(name, field.value);
    drawFields();
  };
  reset.onclick = () => {
    field.value = field.placeholder;
    field.oninput();
    solve();
  };
  return element("div", { className: "param" }, element("span", {}, name), field, reset, element("small"));
}

// Rows are updated in place, so that a field keeps its text and its cursor while answers and reloads arrive.
function drawParams() {
  const given = new Map([...Object.entries(state.what_if.params), ...typed]);
  // A param that has left the model keeps its field, so that its value can be cleared.
  const gone = [...given.keys()].filter((name) => !controls.params.some((param) => param.name === name));
  const params = [...controls.params, ...gone.map((name) => ({ name, value: "", about: "No longer in the model." }))];
  const rows = new Map(fields().map((field) => [field.name, field.parentElement]));
  const shown = params.map(({ name, value, about }) => {
    const row = rows.get(name) ?? paramRow(name);
    const field = row.querySelector("input");
    const text = given.get(name) ?? value;
    field.placeholder = value;
    if (field.value !== text) field.value = text;
    row.querySelector("small").textContent = about;
    return row;
  });
  if (JSON.stringify([...rows.keys()]) !== JSON.stringify(params.map(({ name }) => name)) || !params.length) {
    const focused = document.activeElement;
    byId("params").replaceChildren(...shown);
    focused.focus();
  }
  if (!params.length) byId("params").append(element("p", { className: "about" }, "Each `param` of a model is a field here."));
}

// A file is offered only while it answers what the panel shows.
function drawFields() {
  for (const field of fields()) {
    field.classList.toggle("changed", isChanged(field));
    field.nextSibling.disabled = !isChanged(field) && !Object.hasOwn(state.what_if.params, field.name);
  }
  byId("unsolved").hidden = !isUnsolved();
  for (const link of byId("downloads").children) {
    link.ariaDisabled = state.is_outdated || isUnsolved();
    if (link.ariaDisabled === "true") link.removeAttribute("href");
    else link.href = address("/download", { name: link.download, number: state.answer.number });
  }
}

function drawOutage({ scenario, start, lasting }) {
  for (const [id, names, chosen] of [["scenario", controls.scenarios, scenario], ["start", controls.periods, start]]) {
    // A choice that has left the model stays in the list until another is made.
    const listed = chosen === null || names.includes(chosen) ? names : [...(names.length ? names : [""]), chosen];
    byId(id).replaceChildren(...listed.map((name) => new Option(name, name, false, name === chosen)));
    byId(id).parentElement.hidden = listed.length < 2;
  }
  byId("period-unit").textContent = controls.period_unit;
  byId("lasting").parentElement.hidden = controls.periods.length < 2 && lasting === null;
  if (document.activeElement !== byId("lasting")) byId("lasting").value = lasting ?? "";
}

const siteCalled = (name) => controls.sites.find((site) => site.name === name);

function drawSites() {
  const groups = new Map();
  controls.sites.forEach((site) => {
    if (!groups.has(site.type)) groups.set(site.type, element("optgroup", { label: site.type }));
    groups.get(site.type).append(new Option(site.name, site.name));
  });
  const chosen = byId("sites").value;
  byId("sites").replaceChildren(new Option("Choose a site…", ""), ...groups.values());
  byId("sites").value = siteCalled(chosen) ? chosen : "";
}

// Being knocked out goes with being forced open or shut; those two exclude each other.
const isRival = (a, b) => a.site === b.site && (a.action === "disrupt") === (b.action === "disrupt");
const without = (change) => state.what_if.sites.filter((each) => !isRival(each, change));

const addRegion = (region) => solve(() => ({ regions: [...state.what_if.regions, region] }));

function regionText({ kind, centre, radius }) {
  const site = controls.sites.find(({ place: at }) => at?.kind === kind && `${at.centre}` === `${centre}`);
  return `Within ${radius.toLocaleString("en")}${kind === "location" ? " km" : ""} of ${site?.name ?? centre.join(", ")}: knocked out`;
}

function drawForced({ sites, regions }) {
  const row = (text, undone) => element("li", {}, element("span", {}, text), element("button", { ariaLabel: `Undo ${text}`, onclick: () => solve(undone) }, "Undo"));
  const others = (region) => state.what_if.regions.filter((each) => JSON.stringify(each) !== JSON.stringify(region));
  byId("forced").replaceChildren(
    ...sites.map((change) => row(`${change.site}: ${DONE[change.action]}${change.option ? ` as ${change.option}` : ""}`, () => ({ sites: without(change) }))),
    ...regions.map((region) => row(regionText(region), () => ({ regions: others(region) }))),
  );
}

const menuItem = (label, onclick) => element("button", { type: "button", role: "menuitem", onclick }, label);

function actions(site) {
  const force = (label, action, option = null) => menuItem(label, () => {
    const change = { site: site.name, action, option };
    closeMenu();
    solve(() => ({ sites: [...without(change), change] }));
  });
  return [
    force("Force open", "open"),
    ...site.options.filter((option) => option !== "open").map((option) => force(`Force open as ${option}`, "open", option)),
    force("Force shut", "close"),
    force("Knock out", "disrupt"),
  ];
}

function drawActions() {
  const site = siteCalled(byId("sites").value);
  byId("actions").replaceChildren(...(site ? actions(site) : []));
  byId("around").hidden = !site?.place;
  byId("radius-unit").textContent = site?.place?.kind === "location" ? "km" : "";
}

// The menu is for the first of the sites, and offers the others in its place.
function openMenu([site, ...others], x, y) {
  const menu = byId("menu");
  const switchTo = (other) => () => openMenu([other, site, ...others.filter((each) => each !== other)], x, y);
  const rest = () => state.what_if.sites.filter((each) => each.site !== site.name);
  const undo = menuItem("Undo its changes", () => {
    closeMenu();
    solve(() => ({ sites: rest() }));
  });
  if (menu.hidden) opener = document.activeElement;
  menu.replaceChildren(
    element("strong", {}, site.name, " ", element("small", {}, site.type)),
    ...actions(site),
    ...(rest().length < state.what_if.sites.length ? [undo] : []),
    ...(others.length ? [element("small", {}, "Also here")] : []),
    ...others.map((other) => menuItem(`${other.name} (${other.type})`, switchTo(other))),
  );
  menu.hidden = false;
  menu.style.left = `${Math.max(0, Math.min(x, innerWidth - menu.offsetWidth - 8))}px`;
  menu.style.top = `${Math.max(0, Math.min(y, innerHeight - menu.offsetHeight - 8))}px`;
  menu.querySelector("button").focus();
}

function closeMenu() {
  if (byId("menu").contains(document.activeElement)) opener.focus({ preventScroll: true });
  byId("menu").hidden = true;
}

function moveInMenu(event) {
  const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
  if (!step) return;
  const items = [...event.currentTarget.querySelectorAll("button")];
  items.at((items.indexOf(document.activeElement) + step) % items.length).focus();
  event.preventDefault();
}

function drawAnswer({ status, objective, change, knockout, not_kept: notKept, conflict, downloads }) {
  byId("objective").textContent = objective ?? "No design";
  Object.assign(byId("status"), { textContent: status, className: status });
  byId("change").textContent = change ?? "";
  byId("knockout").textContent = knockout;
  byId("before-knockout").hidden = !knockout;
  byId("not-kept").textContent = notKept;
  const remedies = (conflict?.remedies ?? []).map(({ label, what_if: rest }) => {
    const stays = ([name]) => Object.hasOwn(rest.params, name) || typed.has(name);
    const params = () => Object.fromEntries(Object.entries(typedParams()).filter(stays));
    return element("button", { onclick: () => solve(() => ({ ...rest, params: params() })) }, label);
  });
  byId("conflict").replaceChildren(element("p", {}, conflict?.text ?? ""), ...remedies);
  byId("downloads").replaceChildren(...downloads.map((name) => element("a", { role: "link", download: name }, name)));
}

// A kept case has no name once it is shown: it is the what-if that the panel then holds.
function drawCases({ kept, case_files: files, what_if: { case: chosen } }) {
  const own = (name, label) => element("li", {}, element("button", { ariaPressed: name === chosen, onclick: () => startOver(name) }, label));
  const recall = (name) => {
    typed.clear();
    exchange("/recall", () => name).then(drawParams).then(drawFields);
  };
  byId("cases").replaceChildren(
    ...(controls.cases.length || chosen !== null ? [own(null, "The base")] : []),
    ...controls.cases.map((name) => own(name, name)),
    ...kept.map((name) => element(
      "li", {},
      element("button", { onclick: () => recall(name) }, name),
      element("button", { ariaLabel: `Drop the case ${name}`, onclick: () => exchange("/forget", () => name) }, "Drop"),
    )),
  );
  byId("case-files").replaceChildren(...files.map((name) => element("a", { download: name, href: address("/download", { name }) }, name)));
  byId("in-case").hidden = chosen === null;
  byId("keep").hidden = chosen !== null;
  byId("compare").hidden = !controls.cases.length && !kept.length;
}

function startOver(chosen) {
  for (const field of fields()) field.value = field.placeholder;
  solve(() => ({ params: {}, sites: [], regions: [], holds_design: false, outage: {}, case: chosen }));
}

function drawErrors(errors) {
  const heading = element("p", {}, "The model cannot be solved like this. Correct the file, or undo the change.");
  byId("errors").replaceChildren(heading, ...errors.map((error) => element("pre", {}, error)));
}

const pageOf = ({ comparison, answer }) => (comparison ? address("/cases", { number: comparison }) : answer && address("/report", { number: answer.number }));
const hasKnockout = ({ what_if: { sites, regions } }) => regions.length > 0 || sites.some(({ action }) => action === "disrupt");

async function show(next) {
  const last = state;
  const isNew = (part) => !last || JSON.stringify(part(last)) !== JSON.stringify(part(next));
  if (isNew((each) => each.controls)) {
    controls = await call("/controls");
    drawSites();
    drawActions();
  }
  state = next;
  if (isNew((each) => [each.controls, each.what_if.params])) drawParams();
  if (isNew((each) => [each.controls, each.what_if.outage])) drawOutage(next.what_if.outage);
  if (isNew((each) => [each.what_if.sites, each.what_if.regions])) drawForced(next.what_if);
  if (isNew((each) => each.errors)) drawErrors(next.errors);
  if (isNew((each) => each.statements)) byId("statements").textContent = next.statements;
  if (isNew((each) => each.what_if.holds_design)) byId("hold").checked = next.what_if.holds_design;
  if (next.answer && isNew((each) => each.answer?.number)) drawAnswer(next.answer);
  // Unlike a new `src`, this adds no step to the browser's history.
  if (pageOf(next) && isNew(pageOf)) byId("report").contentWindow.location.replace(pageOf(next));
  if (isNew((each) => [each.controls, each.kept, each.case_files, each.what_if.case])) drawCases(next);
  if (isNew((each) => each.what_if)) byId("not-a-case").textContent = "";
  drawFields();
  byId("compare").textContent = next.comparison ? "Back to the report" : "Compare all cases";
  byId("foreseen").hidden = !hasKnockout(next) || next.what_if.case !== null;
  byId("outage").hidden = !hasKnockout(next);
  if (isNew(hasKnockout)) byId("outage").scrollIntoView({ block: "nearest" });
  byId("conflict").hidden = next.is_outdated || Boolean(next.comparison) || !next.answer?.conflict;
  byId("hold").disabled = !next.can_hold;
  byId("changes").hidden = !next.statements;
  byId("errors").hidden = !next.errors.length;
  byId("busy").hidden = !next.doing;
  byId("doing").textContent = next.doing;
  byId("cancel").disabled = !next.can_cancel;
  byId("note").textContent = next.note;
  byId("answer").classList.toggle("outdated", next.is_outdated);
  byId("report").classList.toggle("outdated", next.is_outdated && !next.comparison);
}

byId("settings").onsubmit = (event) => {
  event.preventDefault();
  solve();
};
byId("reset").onclick = () => startOver(null);
byId("compare").onclick = () => (state.comparison ? solve() : exchange("/compare", () => ({})));
byId("keep").onsubmit = (event) => {
  event.preventDefault();
  const refusal = byId("not-a-case");
  refusal.textContent = isUnsolved() ? "Press Solve first, so that the case has what you typed." : "";
  if (!isUnsolved()) exchange("/keep", () => byId("case-name").value, refusal).then(() => refusal.textContent || event.target.reset());
};
byId("outage").onsubmit = (event) => event.preventDefault();
byId("outage").onchange = ({ target }) => {
  const value = target.id === "lasting" ? Number(target.value) || null : target.value || null;
  if (target.reportValidity()) solve(() => ({ outage: { ...state.what_if.outage, [target.id]: value } }));
};
byId("around").onsubmit = (event) => {
  event.preventDefault();
  addRegion({ ...siteCalled(byId("sites").value).place, radius: byId("radius").valueAsNumber });
};
byId("hold").onchange = ({ target: { checked } }) => solve(() => ({ holds_design: checked }));
byId("cancel").onclick = () => exchange("/cancel", () => ({}));
byId("copy").onclick = () => navigator.clipboard.writeText(state.statements);
byId("sites").onchange = drawActions;
for (const id of ["menu", "actions"]) byId(id).onkeydown = moveInMenu;
addEventListener("keydown", (event) => event.key === "Escape" && closeMenu());
addEventListener("pointerdown", (event) => byId("menu").contains(event.target) || closeMenu());
addEventListener("message", ({ source, data }) => {
  if (source !== byId("report").contentWindow) return;
  const frame = byId("report").getBoundingClientRect();
  const sites = data.kind === "sites" ? data.names.map(siteCalled).filter(Boolean) : [];
  if (sites.length) openMenu(sites, frame.left + data.x + 12, frame.top + data.y + 12);
  if (data.kind === "pressed") closeMenu();
  if (data.kind === "moved") Object.assign(place, data.place);
  if (data.kind === "region") addRegion(data.region);
  if (data.kind === "ready") source.postMessage({ ...place, regions: state.what_if.regions }, "*");
});

(async function follow() {
  await exchange("/state");
  setTimeout(follow, state?.doing ? BUSY_MS : IDLE_MS);
})();

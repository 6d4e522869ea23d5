// The panel beside the report. The server holds the state; a name enters the page only as text.
"use strict";

const BUSY_MS = 200;
const IDLE_MS = 600;
const DONE = { open: "forced open", close: "forced shut", disrupt: "knocked out" };
const token = new URLSearchParams(location.search).get("token");
const byId = (id) => document.getElementById(id);
const address = (path, query = {}) => `${path}?${new URLSearchParams({ ...query, token })}`;

let state = null;
let controls = { params: [], sites: [] };
let place = null; // how far the report is scrolled, which the next one takes up
let queue = Promise.resolve();

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

async function call(path, body) {
  const response = await fetch(address(path), body && { method: "POST", body: JSON.stringify(body) });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// One exchange at a time, so that an older state never replaces a newer one, and each change builds on the last.
function exchange(path, body = () => undefined) {
  queue = queue.then(async () => show(await call(path, body()))).catch((error) => {
    byId("busy").hidden = true;
    byId("note").textContent = error instanceof TypeError ? "The app has ended. Start `scndlang app` again." : error.message;
  });
  return queue;
}

const solve = (change = () => ({})) => exchange("/solve", () => ({ ...state.what_if, params: typedParams(), ...change() }));

function typedParams() {
  const fields = [...byId("params").querySelectorAll("input")].filter(isChanged);
  return Object.fromEntries(fields.map((field) => [field.name, field.value.trim()]));
}

const isChanged = (field) => !["", field.placeholder].includes(field.value.trim());

function drawParams(given) {
  // A param that has left the model keeps its field, so that its value can be cleared.
  const gone = Object.keys(given).filter((name) => !controls.params.some((param) => param.name === name));
  const params = [...controls.params, ...gone.map((name) => ({ name, value: "", about: "No longer in the model." }))];
  byId("params").replaceChildren(...params.map(({ name, value, about }) => {
    const field = element("input", { name, placeholder: value, value: Object.hasOwn(given, name) ? given[name] : value });
    field.oninput = () => field.classList.toggle("changed", isChanged(field));
    field.oninput();
    return element("label", {}, element("span", {}, name), field, element("small", {}, about));
  }));
  if (!params.length) byId("params").append(element("p", { className: "about" }, "Each `param` of a model is a field here."));
}

function drawSites() {
  const groups = new Map();
  controls.sites.forEach((site, index) => {
    if (!groups.has(site.type)) groups.set(site.type, element("optgroup", { label: site.type }));
    groups.get(site.type).append(new Option(site.name, index));
  });
  byId("sites").replaceChildren(new Option("Choose a site…", ""), ...groups.values());
}

// Being knocked out goes with being forced open or shut; those two exclude each other.
const isRival = (a, b) => a.site === b.site && (a.action === "disrupt") === (b.action === "disrupt");
const without = (change) => state.what_if.sites.filter((each) => !isRival(each, change));

function drawForced(changes) {
  byId("forced").replaceChildren(...changes.map((change) => {
    const text = `${change.site}: ${DONE[change.action]}${change.option ? ` as ${change.option}` : ""}`;
    const undo = element("button", { ariaLabel: `Undo ${text}`, onclick: () => solve(() => ({ sites: without(change) })) }, "Undo");
    return element("li", {}, element("span", {}, text), undo);
  }));
}

function openMenu(site, x, y) {
  const menu = byId("menu");
  const item = (label, sites) => element("button", {
    role: "menuitem",
    onclick() {
      closeMenu();
      solve(() => ({ sites: sites() }));
    },
  }, label);
  const force = (label, action, option = null) => {
    const change = { site: site.name, action, option };
    return item(label, () => [...without(change), change]);
  };
  const others = () => state.what_if.sites.filter((each) => each.site !== site.name);
  menu.replaceChildren(
    element("strong", {}, site.name),
    force("Force open", "open"),
    ...site.options.filter((option) => option !== "open").map((option) => force(`Force open as ${option}`, "open", option)),
    force("Force shut", "close"),
    force("Knock out", "disrupt"),
    ...(others().length < state.what_if.sites.length ? [item("Leave it to the solver", others)] : []),
  );
  menu.hidden = false;
  menu.style.left = `${Math.max(0, Math.min(x, innerWidth - menu.offsetWidth - 8))}px`;
  menu.style.top = `${Math.max(0, Math.min(y, innerHeight - menu.offsetHeight - 8))}px`;
  menu.querySelector("button").focus();
}

function closeMenu() {
  byId("menu").hidden = true;
  byId("sites").value = "";
}

function drawAnswer({ number, status, objective, change, downloads }) {
  byId("objective").textContent = objective ?? "No design";
  Object.assign(byId("status"), { textContent: status, className: status });
  byId("change").textContent = change ?? "";
  byId("downloads").replaceChildren(...downloads.map((name) => (
    element("a", { href: address("/download", { name }), download: name }, name)
  )));
  // Unlike a new `src`, this adds no step to the browser's history.
  byId("report").contentWindow.location.replace(address("/report", { number }));
}

function drawErrors(errors) {
  const heading = element("p", {}, "The model cannot be solved like this. Mend the file, or undo the change.");
  byId("errors").replaceChildren(heading, ...errors.map((error) => element("pre", {}, error)));
}

async function show(next) {
  const last = state;
  const isNew = (part) => !last || JSON.stringify(part(last)) !== JSON.stringify(part(next));
  if (isNew((each) => each.controls)) {
    controls = await call("/controls");
    drawSites();
  }
  state = next;
  if (isNew((each) => [each.controls, each.what_if.params])) drawParams(next.what_if.params);
  if (isNew((each) => each.what_if.sites)) drawForced(next.what_if.sites);
  if (isNew((each) => each.errors)) drawErrors(next.errors);
  if (isNew((each) => each.statements)) byId("statements").textContent = next.statements;
  if (isNew((each) => each.what_if.holds_design)) byId("hold").checked = next.what_if.holds_design;
  if (next.answer && isNew((each) => each.answer?.number)) drawAnswer(next.answer);
  byId("hold").disabled = !next.can_hold;
  byId("changes").hidden = !next.statements;
  byId("errors").hidden = !next.errors.length;
  byId("busy").hidden = !next.doing;
  byId("doing").textContent = next.doing;
  byId("cancel").disabled = !next.can_cancel;
  byId("note").textContent = next.note;
  for (const id of ["answer", "report"]) byId(id).classList.toggle("outdated", next.is_outdated);
}

byId("settings").onsubmit = (event) => {
  event.preventDefault();
  solve();
};
byId("reset").onclick = () => {
  drawParams({});
  solve(() => ({ params: {}, sites: [], holds_design: false }));
};
byId("hold").onchange = ({ target: { checked } }) => solve(() => ({ holds_design: checked }));
byId("cancel").onclick = () => exchange("/cancel", () => ({}));
byId("copy").onclick = () => navigator.clipboard.writeText(state.statements);
byId("sites").onchange = ({ target }) => {
  const box = target.getBoundingClientRect();
  if (target.value) openMenu(controls.sites[target.value], box.left, box.bottom + 4);
};
addEventListener("keydown", (event) => event.key === "Escape" && closeMenu());
addEventListener("pointerdown", (event) => byId("menu").contains(event.target) || closeMenu());
addEventListener("message", ({ source, data }) => {
  if (source !== byId("report").contentWindow) return;
  const frame = byId("report").getBoundingClientRect();
  const site = data.kind === "site" && controls.sites.find(({ name }) => name === data.name);
  if (site) openMenu(site, frame.left + data.x + 12, frame.top + data.y + 12);
  if (data.kind === "pressed") closeMenu();
  if (data.kind === "scrolled") place = data.place;
  if (data.kind === "ready" && place) source.postMessage(place, "*");
});

(async function follow() {
  await exchange("/state");
  setTimeout(follow, state?.doing ? BUSY_MS : IDLE_MS);
})();

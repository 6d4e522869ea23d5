// The data, and how numbers and names are shown. A name enters the page only as text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = { ink: "#17263a", soft: "#5b6b7f", rule: "#e1e7ee", flow: "#2f6fb3", more: "#e07b00", bad: "#c62f28" };
const FONT = { fontFamily: getComputedStyle(document.body).fontFamily };

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const [whole, cents, tiny] = [{ maximumFractionDigits: 0 }, { maximumFractionDigits: 2 }, { maximumSignificantDigits: 3 }]
  .map(formatter);
const compact = formatter({ notation: "compact", maximumSignificantDigits: 4 });
const amount = (x) => (Math.abs(x) >= 1000 ? whole : Math.abs(x) >= 1 ? cents : tiny)(x);
const signed = (x) => (x < 0 ? "−" : "+") + amount(Math.abs(x));

function percent(share) {
  if (share > 0 && share < 1e-6) return "<0.0001%";
  const shown = Math.abs(share) < 0.001 ? Number((100 * share).toPrecision(2)) : Math.round(1000 * share) / 10;
  return `${shown === 100 && share < 1 - 1e-9 ? 99.9 : shown}%`;
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tooltip(title, ...lines) {
  const text = echarts.format.encodeHTML;
  return [`<b>${text(title)}</b>`, ...lines.filter(Boolean).map(text)].join("<br>");
}

function newChart(id, renderer = "svg") {
  const chart = echarts.init(byId(id), null, { renderer });
  new ResizeObserver(() => byId(id).clientWidth && chart.resize()).observe(byId(id));
  return chart;
}

// The data, and how numbers and names are shown. A name enters the page only as text.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const COLOURS = { ink: "#17263a", soft: "#5b6b7f", rule: "#e1e7ee", flow: "#2f6fb3", more: "#e07b00", bad: "#c62f28" };
const FONT = { fontFamily: getComputedStyle(document.body).fontFamily };

const formatter = (options) => new Intl.NumberFormat("en", options).format;
const [whole, cents, tiny] = [{ maximumFractionDigits: 0 }, { maximumFractionDigits: 2 }, { maximumSignificantDigits: 3 }]
  .map(formatter);
const compact = formatter({ notation: "compact", maximumSignificantDigits: 4 });
// The rules are those of wording/numbers.py, which also makes the affixes of a unit.
const fewDecimals = (x) => (x >= 100 ? whole : x >= 0.01 ? cents : tiny)(x).replace(/\.\d$/, "$&0");
const withUnit = (x, [before, after] = ["", ""]) => `${x < 0 ? "−" : ""}${before}${fewDecimals(Math.abs(x))}${after}`;
const amount = (x) => withUnit(x);
const signed = (x) => (x > 0 ? "+" : "") + amount(x);

function percent(share) {
  if (share > 0 && share < 1e-6) return "<0.0001%";
  const shown = Math.abs(share) < 0.001 ? Number((100 * share).toPrecision(2)) : Math.round(1000 * share) / 10;
  return `${shown === 100 && share < 1 - 1e-9 ? 99.9 : shown}%`;
}

// For searching: without case and accents. These letters have no separate accent to take off.
const PLAIN_LETTERS = { ł: "l", ø: "o", đ: "d", ð: "d", ħ: "h", ı: "i", ß: "ss", æ: "ae", œ: "oe", þ: "th" };
const folded = (text) => text.normalize("NFKD").toLowerCase().replace(/[\u0300-\u036f]/g, "").replace(/./g, (c) => PLAIN_LETTERS[c] ?? c);

// A name in lines of at most this width. It is never cut short, since two names may differ only at their ends.
const ruler = document.createElement("canvas").getContext("2d");
function nameLines(name, width, fontSize = 13) {
  ruler.font = `${fontSize}px ${FONT.fontFamily}`;
  const fits = (text) => ruler.measureText(text.trimEnd()).width <= width;
  const lines = [""];
  for (const piece of name.split(/(?<=[\s_+/-])/).flatMap((word) => (fits(word) ? [word] : [...word]))) {
    if (lines.at(-1) && !fits(lines.at(-1) + piece)) lines.push("");
    lines[lines.length - 1] += piece;
  }
  return lines.map((line) => line.trim());
}

// For a chart's axis of names: the options of its labels, and the width and the height that the largest label needs.
function nameLabels(names, widest) {
  const all = names.map((name) => nameLines(name, widest));
  return {
    axisLabel: { color: COLOURS.ink, fontSize: 13, lineHeight: 15, interval: 0, formatter: (name) => nameLines(name, widest).join("\n") },
    width: Math.max(0, ...all.flat().map((line) => ruler.measureText(line).width)),
    height: 15 * Math.max(1, ...all.map((lines) => lines.length)),
  };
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

// Tables that sort and filter. Only the rows in view are in the page, but all are printed.

const FIRST_ROWS = 10;
const MORE_ROWS = 100;
const collator = new Intl.Collator(undefined, { numeric: true });

// The same decimals all down a column, except where they would hide a small number.
function columnFormat(kind, values) {
  if (kind !== "number" && kind !== "rate") return { share: percent, mixed: amount }[kind] ?? String;
  const isCoarse = largest(values.map(Math.abs)) >= (kind === "rate" ? 1000 : 100) || values.every((x) => Number.isInteger(x ?? 0));
  const fixed = isCoarse ? whole : formatter({ minimumFractionDigits: 2, maximumFractionDigits: 2 });
  return (x) => (x && Math.abs(x) < (isCoarse ? 10 : 0.01) ? amount(x) : fixed(x).replace("-", "−"));
}

function fillTable(section, table) {
  const [head, body, filter, count, more] = ["thead", "tbody", "input", ".more span", ".more button"]
    .map((selector) => section.querySelector(selector));
  const columns = table.columns
    .map(([heading, kind], at) => ({ heading, kind, at, format: columnFormat(kind, table.rows.map((row) => row[at])) }))
    .filter(({ at }) => table.rows.some((row) => row[at] !== null));
  let onScreen = FIRST_ROWS;
  const texts = new Map(table.rows.map((row) => [row, folded(row.filter((cell) => typeof cell === "string").join("\n"))]));

  function draw(most = onScreen, search = filter.value) {
    const wanted = folded(search.trim());
    const rows = table.rows.filter((row) => texts.get(row).includes(wanted));
    body.replaceChildren(...rows.slice(0, most).map((row) => element("tr", {}, ...columns.map(({ kind, at, format }) => (
      element("td", { className: kind }, row[at] === null ? "" : format(row[at]))
    )))));
    const omitted = table.total > table.rows.length ? ` The CSV files hold all ${amount(table.total)}.` : "";
    count.textContent = `${amount(Math.min(most, rows.length))} of ${amount(rows.length)}.${omitted}`;
    more.hidden = rows.length <= most;
  }

  function sort({ kind, at }, cell) {
    const order = cell.getAttribute("aria-sort");
    const sign = (order ? order === "descending" : kind === "text") ? 1 : -1;
    head.querySelectorAll("th").forEach((each) => each.removeAttribute("aria-sort"));
    cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = kind === "text" ? collator.compare : (a, b) => a - b;
    table.rows.sort((a, b) => (a[at] === null) - (b[at] === null) || sign * compare(a[at], b[at]));
    draw();
  }

  head.append(element("tr", {}, ...columns.map((column) => {
    const cell = element("th", { className: column.kind }, element("button", { onclick: () => sort(column, cell) }, column.heading));
    return cell;
  })));
  filter.oninput = () => draw();
  filter.hidden = count.parentNode.hidden = table.rows.length <= FIRST_ROWS;
  more.onclick = () => { onScreen += MORE_ROWS; draw(); };
  addEventListener("beforeprint", () => draw(Infinity, ""));
  addEventListener("afterprint", () => draw());
  draw();
}

document.querySelectorAll(".listing").forEach((section, i) => fillTable(section, data.tables[i]));

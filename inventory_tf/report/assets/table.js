// The item table. Cells are set through textContent, so users' text stays text.
const { columns, rows } = JSON.parse(document.getElementById("data").textContent);
const [table, search, site, count, more] = ["items", "search", "site", "count", "more"].map((id) => document.getElementById(id));
const isText = columns.map(([name]) => ["item", "site", "description", "planning", "held_up_by"].includes(name));
const isShare = columns.map(([name]) => /fill_rate|utilization|_error$|_bias$/.test(name));
const siteColumn = columns.findIndex(([name]) => name === "site");
const collator = new Intl.Collator(undefined, { numeric: true });
const PAGE = 200;
let limit = PAGE;

function format(value, k) {
  if (value === null) return "";
  if (isText[k]) return value;
  if (isShare[k]) return (100 * value).toFixed(1) + "%";
  const size = Math.abs(value);
  const digits = size < 1 ? { maximumSignificantDigits: 2 } : { maximumFractionDigits: size < 1000 ? 1 : 0 };
  return (size < 1e-4 ? 0 : value).toLocaleString("en-US", digits);
}

function draw() {
  const wanted = search.value.trim().toLowerCase();
  const found = rows
    .filter((row) => site.selectedIndex <= 0 || row[siteColumn] === site.value)
    .filter((row) => row.some((cell, k) => isText[k] && cell?.toLowerCase().includes(wanted)));
  const body = document.createElement("tbody");
  for (const row of found.slice(0, limit)) {
    const line = body.insertRow();
    row.forEach((value, k) => {
      Object.assign(line.insertCell(), { textContent: format(value, k), className: isText[k] ? "text" : "" });
    });
  }
  table.tBodies[0].replaceWith(body);
  count.textContent = `Showing ${Math.min(limit, found.length)} of ${found.length.toLocaleString("en-US")}`;
  more.hidden = found.length <= limit;
}

function sortBy(k, heading) {
  const was = heading.getAttribute("aria-sort");
  const ascending = was ? was === "descending" : isText[k];
  for (const other of table.tHead.rows[0].cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  const order = (a, b) => (ascending ? 1 : -1) * (isText[k] ? collator.compare(a, b) : a - b);
  rows.sort((a, b) => (a[k] === null || b[k] === null ? (a[k] === null) - (b[k] === null) : order(a[k], b[k])));
  draw();
}

const head = table.tHead.insertRow();
columns.forEach(([, label], k) => {
  const heading = head.appendChild(document.createElement("th"));
  heading.className = isText[k] ? "text" : "";
  heading.appendChild(document.createElement("button")).textContent = label;
  heading.addEventListener("click", () => sortBy(k, heading));
});
if (siteColumn >= 0) {
  const names = [...new Set(rows.map((row) => row[siteColumn]))].sort(collator.compare);
  site.append(new Option("All sites"), ...names.map((name) => new Option(name, name)));
  site.hidden = false;
}
for (const field of [search, site]) field.addEventListener("input", () => { limit = PAGE; draw(); });
more.addEventListener("click", () => { limit += 5 * PAGE; draw(); });
draw();

"use strict";
// Only one page of rows is laid out at a time, so that 10,000 of them stay quick.
const PAGE = 200;
const body = document.querySelector("#proteins tbody");
const headings = [...document.querySelectorAll("#proteins thead th")];
const [search, shown, more] = ["search", "shown", "more"].map(id => document.getElementById(id));
const rows = [...body.rows].map(row => ({
  row,
  text: [...row.cells].map(cell => cell.textContent).join(" ").toLowerCase(),
}));
const collator = new Intl.Collator(undefined, { numeric: true });
let limit = PAGE;

function show() {
  const words = search.value.toLowerCase().split(/\s+/);
  const found = rows.filter(each => words.every(word => each.text.includes(word)));
  body.replaceChildren(...found.slice(0, limit).map(each => each.row));
  const which = found.length > limit ? `the first ${limit} of ` : "";
  shown.textContent = `Showing ${which}${found.length.toLocaleString("en")} ${found.length === 1 ? "protein" : "proteins"}`;
  more.hidden = found.length <= limit;
}

function sort(column) {
  const sign = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
  headings.forEach(heading => heading.removeAttribute("aria-sort"));
  headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const numeric = rows.some(each => "value" in each.row.cells[column].dataset);
  for (const each of rows) {
    const cell = each.row.cells[column];
    each.key = numeric ? cell.dataset.value : cell.textContent;
  }
  const order = numeric ? (a, b) => a - b : collator.compare;
  rows.sort((a, b) => (a.key && b.key ? sign * order(a.key, b.key) : !a.key - !b.key));
  show();
}

headings.forEach((heading, column) => heading.addEventListener("click", () => sort(column)));
search.addEventListener("input", () => { limit = PAGE; show(); });
more.addEventListener("click", () => { limit *= 5; show(); });
document.getElementById("finder").hidden = false;
show();

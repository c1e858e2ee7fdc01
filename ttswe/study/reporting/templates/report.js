"use strict";

// A row stays if it holds every word typed. A number must match a whole word,
// so that 160 finds neither 1600 nor an error of 1.160e-3.
function enableFilter(section, rows) {
  const input = section.querySelector("input");
  const texts = rows.map(
    (row) => ` ${Array.from(row.cells, (cell) => cell.textContent).join(" ").toLowerCase()} `,
  );
  const filter = () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const patterns = words.map((word) => (/^\d+$/.test(word) ? ` ${word} ` : word));
    rows.forEach((row, i) => {
      row.hidden = !patterns.every((pattern) => texts[i].includes(pattern));
    });
    const shown = rows.filter((row) => !row.hidden).length;
    section.querySelector("output").value = `${shown} of ${rows.length} rows`;
  };
  input.addEventListener("input", filter);
  filter();
}

// Missing values go last in either direction.
function enableSorting(section) {
  const headings = Array.from(section.querySelectorAll("th"));
  const body = section.querySelector("tbody");
  const collator = new Intl.Collator("en", { numeric: true });
  headings.forEach((heading, column) => {
    const isNumber = heading.classList.contains("number");
    const read = (row) => (isNumber ? row.cells[column].dataset.value : row.cells[column].textContent);
    const compare = isNumber ? (a, b) => a - b : collator.compare;
    heading.addEventListener("click", () => {
      const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      const sorted = Array.from(body.rows, (row) => [read(row), row]);
      sorted.sort(([a], [b]) => (a && b ? sign * compare(a, b) : !a - !b));
      body.replaceChildren(); // in one go: taking rows out one by one is quadratic
      for (const [, row] of sorted) body.append(row);
    });
  });
}

for (const section of document.querySelectorAll("section.table")) {
  const rows = Array.from(section.querySelectorAll("tbody tr"));
  if (rows.length) {
    enableFilter(section, rows);
    enableSorting(section);
  }
}

// A cell's first text is its value. Marks and small print follow it.
const valueOf = cell => (cell.firstChild?.textContent ?? "").trim();
const counted = number => `${number.toLocaleString("en")} row${number === 1 ? "" : "s"}`;

for (const sheet of document.querySelectorAll(".sheet")) {
  const body = sheet.querySelector("tbody"), rows = [...body.rows];
  const heads = [...sheet.querySelectorAll("th")];
  const names = heads.map(head => head.textContent.toLowerCase().replaceAll(" ", "_"));
  const filter = sheet.querySelector("input"), unfold = sheet.querySelector(".unfold");
  const fold = Number(sheet.dataset.fold ?? Infinity);
  let folded = true;
  for (const row of sheet.querySelectorAll("tr")) row.cells[sheet.dataset.lead]?.classList.add("main");

  function matches(row, terms) {
    const texts = [...row.cells].map(cell => valueOf(cell).toLowerCase());
    return terms.every(term => {
      const [name, value] = term.split("="), column = names.indexOf(name);
      return value && column >= 0 ? texts[column] === value : texts.some(text => text.includes(term));
    });
  }

  function show() {
    const terms = (filter?.value ?? "").toLowerCase().replaceAll("phi=", "φ=").split(/\s+/).filter(Boolean);
    const found = terms.length ? rows.filter(row => matches(row, terms)) : rows;
    // A filter shows all that it finds, and the fold never hides a violation or a failure.
    const few = found.filter((row, place) => terms.length || place < fold || row.querySelector(".alarming"));
    const shown = new Set(folded ? few : found);
    for (const row of rows) row.hidden = !shown.has(row);
    sheet.querySelector("[role=status]").textContent =
      (shown.size < rows.length ? `Showing ${shown.size.toLocaleString("en")} of ` : "") + counted(rows.length);
    unfold.hidden = few.length === found.length;
    unfold.textContent = folded ? `Show all ${counted(found.length)}` : "Show fewer rows";
  }

  heads.forEach((head, column) => head.querySelector("button") && head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    heads.forEach(other => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    rows.sort((one, other) => {
      const [a, b] = [one, other].map(row => valueOf(row.cells[column]));
      const [x, y] = [a, b].map(parseFloat);
      if (isNaN(x) !== isNaN(y)) return isNaN(x) ? 1 : -1;
      return sign * (isNaN(x) ? a.localeCompare(b) : x - y);
    });
    body.append(...rows);
    show();
  }));
  filter?.addEventListener("input", show);
  unfold.addEventListener("click", () => {
    folded = !folded;
    show();
    if (folded) unfold.scrollIntoView({ block: "nearest" });
  });
  show();
}

// Phones hide their scroll bars, so the page says when something lies beyond the edge.
for (const box of document.querySelectorAll(".wide")) {
  const hint = box.parentElement.querySelector(".sideways");
  const watcher = new ResizeObserver(() => hint.hidden = box.scrollWidth <= box.clientWidth + 1);
  for (const part of [box, box.firstElementChild]) watcher.observe(part);
}

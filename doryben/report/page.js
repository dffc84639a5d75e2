// A click on a heading sorts its table; a second click reverses it.
const words = new Intl.Collator("en", { numeric: true });

function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");

  const compare = (a, b) => {
    if (!heading.classList.contains("number")) {
      return sign * words.compare(a.textContent, b.textContent);
    }
    const [x, y] = [a, b].map((cell) => Number(cell.dataset.value));
    // A cell without a figure, such as a time-out, stays last in both directions.
    if (isNaN(x) || isNaN(y)) return isNaN(x) - isNaN(y);
    return sign * ((x > y) - (x < y));
  };
  const column = heading.cellIndex;
  const body = heading.closest("table").tBodies[0];
  body.append(...[...body.rows].sort((a, b) => compare(a.cells[column], b.cells[column])));
}

for (const heading of document.querySelectorAll("th[scope]")) {
  heading.addEventListener("click", () => sortBy(heading));
}

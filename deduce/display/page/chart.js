// The chart as a pyramid: each span stands over the middle of its words.
// Every item has its place from the start, so nothing moves while the chart fills.

// Longer sentences get no empty cells.
const MOST_WORDS_FOR_FULL_GRID = 40;
const MOST_CHARACTERS = 26;
const MOST_EMS_BESIDE_RULES = 62;

class ChartView {
  constructor(run, words) {
    this.run = run;
    this.length = words.length;
    this.root = element("div", "chart");
    this.cells = new Map();
    this.buttons = new Map();
    this.loose = element("div", "loose");
    const placed = run.items.filter((item) => item.label !== null);
    const spans = placed.filter((item) => item.span).map((item) => item.span);
    const widths = new Set(spans.map(([start, end]) => end - start));
    const full = this.length <= MOST_WORDS_FOR_FULL_GRID && spans.some(([start, end]) => end > start);
    if (full) words.forEach((_, index) => widths.add(index + 1));
    this.rows = [...widths].filter((width) => width > 0).sort((a, b) => b - a);
    this.hasPoints = widths.has(0);

    this.root.append(this.loose);
    for (const width of full ? this.rows : []) {
      for (let start = 0; start + width <= this.length; start++) this.cell(start, start + width);
    }
    this.words = words.map((word, index) =>
      this.put(element("div", "word", word), index, index + 1, this.rows.length),
    );
    run.items.forEach((item, number) => item.label === null || this.add(item, number));
    this.root.classList.toggle("flat", !this.rows.length);
  }

  // Cells are as wide as their text, and the styles shrink the type until the chart fits its card.
  setColumns(items, valueOf) {
    const sizing = items.filter((item) => item.span && (item.span[0] < item.span[1] || !this.rows.length));
    const lengths = sizing.map(
      (item) => item.label.length + (item.useful ? 0 : 1) + valueOf(item).length + 1,
    );
    const characters = Math.min(Math.max(7, ...lengths), MOST_CHARACTERS);
    const columns = Math.max(2 * this.length + (this.hasPoints ? 2 : 0), 2);
    const ems = characters * 0.25 + 0.95;
    this.root.style.setProperty("--columns", columns);
    this.root.style.setProperty("--column", ems);
    this.root.classList.toggle("wide", columns * ems > MOST_EMS_BESIDE_RULES);
  }

  put(box, start, end, row) {
    box.style.gridColumnStart = start + end + (this.hasPoints ? 1 : 0);
    box.style.gridRowStart = row + 2;
    this.root.append(box);
    return box;
  }

  cell(start, end) {
    const name = start === end ? `at ${start}` : `${start}–${end}`;
    if (!this.cells.has(name)) {
      const box = element("div", start === end ? "cell point" : "cell", element("span", "span", name));
      box.dataset.span = `${start}-${end}`;
      const row = start === end ? this.rows.length + 1 : this.rows.indexOf(end - start);
      this.cells.set(name, this.put(box, start, end, row));
    }
    return this.cells.get(name);
  }

  add(item, number) {
    const button = itemButton(number, item.label);
    button.title = item.text;
    button.setAttribute("aria-label", item.text);
    button.classList.toggle("unused", !item.useful);
    (item.span ? this.cell(...item.span) : this.loose).append(button);
    this.buttons.set(number, button);
  }

  showValues({ semiring, shaded }) {
    const valueOf = ({ posterior, values }) =>
      !shaded ? (values[semiring] ?? "") : posterior === null ? "" : percent(posterior);
    for (const [number, button] of this.buttons)
      button.lastChild.textContent = valueOf(this.run.items[number]);
    this.setColumns(
      [...this.buttons.keys()].map((number) => this.run.items[number]),
      valueOf,
    );
  }

  // `head` and `premises` are the items to light up.
  show(time, head, premises) {
    const shares = new Map();
    for (const [number, button] of this.buttons) {
      const item = this.run.items[number];
      const box = button.parentNode;
      button.classList.toggle("future", time < item.found);
      button.classList.toggle("waiting", time >= item.found && time < item.taken);
      button.classList.toggle("new", number === head);
      button.classList.toggle("premise", number !== head && premises.includes(number));
      if (time >= item.found) shares.set(box, Math.max(shares.get(box) ?? 0, item.posterior ?? 0));
      if (number === head) reveal(box, button);
    }
    for (const box of this.cells.values())
      box.style.setProperty("--share", Math.min(shares.get(box) ?? 0, 1));
    const [start, end] = this.run.items[head]?.span ?? [0, 0];
    this.words.forEach((word, index) => word.classList.toggle("covered", start <= index && index < end));
    this.follow(this.buttons.get(head));
  }

  // Keep the newest item in view where the chart is wider than its card.
  follow(button) {
    if (!button) return;
    const frame = this.root.parentNode;
    const [inner, outer] = [button.getBoundingClientRect(), frame.getBoundingClientRect()];
    if (inner.left < outer.left || inner.right > outer.right) {
      frame.scrollLeft += (inner.left + inner.right - outer.left - outer.right) / 2;
    }
  }
}

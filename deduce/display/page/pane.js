// One strategy's run: its chart, the inference in focus, its rule file and its agenda.
// Time t shows the state after frame t, counted from 1. A frame is an inference, or an event of a trace.

const TRACE_LINES = 30;
const MAX_INDENT = 16;
const MOST_WAITING = 24;
const MOST_DERIVATIONS = 50;

class Pane {
  constructor(run, words, settings) {
    this.run = run;
    this.settings = settings;
    this.time = 0;
    this.selected = null;
    this.root = byId("pane").content.firstElementChild.cloneNode(true);
    this.root.classList.toggle("traced", run.traced);
    this.root.classList.toggle("chartless", run.traced && !run.items.length);
    this.chart = new ChartView(run, words);
    this.part("chart-window").append(this.chart.root);
    this.part("strategy").textContent = run.name;
    this.part("note").textContent = run.note;
    this.part("rules-name").textContent = run.file;
    this.part("agenda-title").textContent = run.traced ? "Goals" : "Agenda";
    this.clauses = this.writeRules();
    this.part("close").addEventListener("click", () => this.select(null));
    this.root.addEventListener("click", (event) => {
      const button = event.target.closest("[data-item]");
      if (button) this.select(Number(button.dataset.item));
    });
  }

  part(name) {
    return this.root.querySelector(`.${name}`);
  }

  writeRules() {
    const clauses = new Map();
    for (const [text, clause] of this.run.source) {
      // Splitting on a group puts the variables at the odd places.
      const pieces = clause === null ? [text] : text.split(/\b([A-Z_]\w*)/);
      const parts = pieces.map((piece, index) => (index % 2 ? element("span", "variable", piece) : piece));
      const span = element("span", clause === null ? "" : "clause", ...parts);
      this.part("rules").append(span);
      if (clause !== null) clauses.set(clause, span);
    }
    return clauses;
  }

  // Once the pane is on the page: skip the comment that opens the rule file.
  scrollToRules() {
    this.part("rules").scrollTop = (this.part("clause")?.offsetTop ?? 0) - 4;
  }

  select(number) {
    const [previous, hadFocus] = [this.selected, this.part("focus-card").contains(document.activeElement)];
    this.selected = number;
    this.draw();
    if (hadFocus) (number === null ? this.chart.buttons.get(previous) : this.part("close"))?.focus();
    if (number !== null) this.part("focus-card").scrollIntoView({ block: "nearest" });
  }

  goTo(time) {
    this.time = Math.min(time, this.run.frames.length);
    this.selected = null;
    this.draw();
  }

  draw() {
    const frame = this.run.frames[this.time - 1];
    const inspecting = this.selected !== null;
    const shown = inspecting ? this.run.items[this.selected].derivations : [frame?.inference ?? []].flat();
    const inferences = shown.map((number) => this.run.inferences[number]);
    const premises = inferences.flatMap((inference) => inference.premises.map(([number]) => number));
    const lit = inferences.map((inference) => inference.clause);
    if (inspecting) {
      this.chart.show(this.time, this.selected, premises);
      this.describeItem(this.run.items[this.selected], inferences);
    } else if (this.run.traced) {
      this.chart.show(this.time, frame?.item, premises);
      this.describeEvent(frame, inferences[0]);
      lit.push(frame?.clause);
    } else {
      this.chart.show(this.time, inferences[0]?.head, [frame?.item, ...premises]);
      this.describeStep(frame, inferences[0]);
    }
    this.root.classList.toggle("inspecting", inspecting);
    this.part("close").hidden = !inspecting;
    this.lightRules(lit);
    this.listWaiting();
    if (this.run.traced) this.listTrace();
    this.tally();
  }

  focus(title, ...content) {
    this.part("focus-title").textContent = title;
    this.part("focus").replaceChildren(...content);
  }

  describeStep(frame, inference) {
    if (!frame)
      return this.focus("Start", element("p", "", "The chart is empty. Step forward, or press Play."));
    const outcome = !inference
      ? ", and nothing new follows."
      : frame.of > 1
        ? `: inference ${frame.nth} of ${frame.of}.`
        : ":";
    const said = element(
      "p",
      "",
      element("code", "", this.run.items[frame.item].text),
      ` leaves the agenda${outcome}`,
    );
    const again = inference && this.run.items[inference.head].found < this.time;
    const drawn = inference ? [this.drawInference(inference, again ? "another derivation, " : "")] : [];
    const ended = !inference && this.time === this.run.frames.length;
    const last = ended
      ? [
          element(
            "p",
            "meaning",
            "That was the last step. Press Play to watch from the start, or click an item for its derivations.",
          ),
        ]
      : [];
    this.focus(`Step ${frame.step} of ${this.run.frames.at(-1).step}`, said, ...drawn, ...last);
  }

  describeEvent(frame, inference) {
    if (!frame) return this.focus("Start", element("p", "", "No goal is open. Step forward, or press Play."));
    const goal = element(
      "div",
      "goal",
      element("span", `port ${frame.port}`, frame.port),
      element("code", "", frame.goal),
    );
    this.focus(
      `Step ${this.time} of ${this.run.frames.length}`,
      goal,
      inference ? this.drawInference(inference, "") : element("p", "meaning", frame.meaning),
    );
  }

  describeItem(item, inferences) {
    const value = item.values[this.settings.semiring];
    const facts = [
      inferences.length ? counted(inferences.length, "derivation") : "given",
      value === undefined ? "a side condition, with no value" : `value ${value}`,
      ...(item.posterior ? [`posterior ${percent(item.posterior)}`] : []),
      ...(item.useful ? [] : ["in no parse"]),
      ...(inferences.length > MOST_DERIVATIONS ? [`the first ${MOST_DERIVATIONS} are shown`] : []),
    ];
    const drawn = inferences.slice(0, MOST_DERIVATIONS).map((inference) => this.drawInference(inference, ""));
    this.focus(item.text, element("p", "", facts.join(" · ")), ...drawn);
  }

  // The conclusion bears the value of this one inference, not the item's sum.
  drawInference(inference, remark) {
    const { semiring } = this.settings;
    const premises = inference.premises.map(([number, weighted]) => {
      const item = this.run.items[number];
      const button = weighted
        ? itemButton(number, item.text, item.values[semiring])
        : itemButton(number, `{ ${item.text} }`);
      button.classList.add("premise", weighted ? "weighted" : "condition");
      return button;
    });
    const head = itemButton(inference.head, this.run.items[inference.head].text, inference.values[semiring]);
    head.classList.add("new");
    const conclusion = element("div", "conclusion", head, element("span", "by", remark + inference.rule));
    return element("div", "inference", element("div", "premises", ...premises), conclusion);
  }

  lightRules(lit) {
    for (const [clause, span] of this.clauses) span.classList.toggle("fired", lit.includes(clause));
    const first = this.clauses.get(lit[0]);
    if (first) reveal(this.part("rules"), first);
  }

  listWaiting() {
    const texts = this.run.traced ? this.openGoals() : this.waitingItems();
    this.part("agenda").replaceChildren(
      ...texts.slice(0, MOST_WAITING).map((text) => element("li", "", text)),
    );
    const order = this.run.tabled
      ? "in the table, newest first"
      : this.run.traced
        ? "open, innermost first"
        : "waiting, next first";
    this.part("agenda-size").textContent = texts.length ? `${texts.length} ${order}` : "empty";
  }

  listTrace() {
    const latest = this.run.frames.slice(Math.max(this.time - TRACE_LINES, 0), this.time);
    const indent = (depth) =>
      "│ ".repeat(Math.min(depth, MAX_INDENT)) + (depth > MAX_INDENT ? `[${depth}] ` : "");
    this.part("trace").replaceChildren(
      ...latest.map(({ depth, port, goal }) => element("li", "", `${indent(depth)}${port} ${goal}`)),
    );
  }

  waitingItems() {
    const waiting = this.run.items.filter((item) => item.found <= this.time && this.time < item.taken);
    return waiting.sort((a, b) => a.taken - b.taken).map((item) => item.text);
  }

  openGoals() {
    const goals = [];
    for (
      let at = this.run.frames[this.time - 1]?.open ?? null;
      at !== null;
      at = this.run.frames[at].caller
    ) {
      goals.push(this.run.frames[at].goal);
    }
    return goals;
  }

  tally() {
    const found = this.run.items.filter((item) => item.label !== null && item.found <= this.time);
    const made = this.run.frames
      .slice(0, this.time)
      .filter((frame) => (this.run.traced ? frame.port === "call" : frame.inference !== null));
    const unused = found.filter((item) => !item.useful).length;
    const work = counted(made.length, this.run.traced ? "call" : "inference");
    this.part("tally").textContent = this.run.items.length
      ? `${counted(found.length, "item")} · ${unused} in no parse · ${work}`
      : work;
  }
}

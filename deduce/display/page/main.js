// The controls, and the one clock that every pane follows.

const data = JSON.parse(byId("data").textContent);
const settings = { semiring: data.semirings[0], shaded: false };
const allPanes = data.runs.map((run) => new Pane(run, data.words, settings));
const pager = new TreePager(data.drawings, data.listings, settings);
let panes = [];
let time = 0;
let timer = null;

const lastTime = () => Math.max(...panes.map((pane) => pane.run.frames.length));

function goTo(wanted) {
  time = Math.max(0, Math.min(wanted, lastTime()));
  byId("slider").value = time;
  for (const pane of panes) pane.goTo(time);
  for (const id of ["first", "back"]) setAvailable(byId(id), time > 0);
  for (const id of ["forward", "last"]) setAvailable(byId(id), time < lastTime());
}

function pause() {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function tick() {
  goTo(time < lastTime() ? time + 1 : 0);
  if (time === lastTime()) return pause();
  timer = setTimeout(tick, Number(byId("speed").value));
  byId("play").textContent = "Pause";
}

function jump(wanted) {
  pause();
  goTo(wanted);
}

function arrange() {
  const atEnd = !panes.length || time === lastTime();
  const beside = allPanes[Number(byId("beside").value)];
  panes = [...new Set([allPanes[0], beside])];
  byId("panes").replaceChildren(...panes.map((pane) => pane.root));
  byId("panes").classList.toggle("paired", panes.length > 1);
  for (const pane of panes) pane.scrollToRules();
  byId("slider").max = lastTime();
  jump(atEnd ? lastTime() : time);
}

function applySettings() {
  settings.semiring = byId("semiring").value;
  settings.shaded = byId("posterior").checked;
  document.body.classList.toggle("shaded", settings.shaded);
  document.body.classList.toggle("marking", byId("unused").checked);
  document.documentElement.classList.toggle("dark", byId("dark").checked);
  const total = data.totals[settings.semiring];
  const value = total === null ? [] : [` · ${settings.semiring} `, element("b", "", total)];
  byId("outcome").replaceChildren(data.grammar, ...value, data.reason ? ` · no parse: ${data.reason}` : "");
  for (const pane of allPanes) pane.chart.showValues(settings);
  for (const pane of panes) pane.draw();
  pager.draw();
}

const actions = {
  first: () => jump(0),
  back: () => jump(time - 1),
  play: () => (timer === null ? tick() : pause()),
  forward: () => jump(time + 1),
  last: () => jump(lastTime()),
  "previous-tree": () => pager.turn(-1),
  "next-tree": () => pager.turn(1),
};
const keys = {
  Home: actions.first,
  ArrowLeft: actions.back,
  " ": actions.play,
  ArrowRight: actions.forward,
  End: actions.last,
  p: actions["previous-tree"],
  n: actions["next-tree"],
  Escape: () => panes.forEach((pane) => pane.select(null)),
};

function onKey(event) {
  const action = keys[event.key.length === 1 ? event.key.toLowerCase() : event.key];
  // A control keeps the keys that it has a use for.
  const keeper =
    event.key === " "
      ? "select, button, [type=checkbox]"
      : event.key.startsWith("Arrow")
        ? "select, #drawings"
        : "select";
  if (!action || event.altKey || event.ctrlKey || event.metaKey || event.target.closest(keeper)) return;
  event.preventDefault();
  action();
}

function start() {
  byId("semiring").append(...data.semirings.map((name) => new Option(name, name)));
  byId("beside").append(...data.runs.slice(1).map((run, index) => new Option(run.name, index + 1)));
  byId("beside").selectedIndex = data.paired ? 1 : 0;
  byId("beside-option").hidden = data.runs.length < 2;
  byId("posterior").parentNode.hidden = !data.runs[0].items.some((item) => item.posterior);
  const darkness = matchMedia("(prefers-color-scheme: dark)");
  byId("dark").checked = darkness.matches;
  darkness.addEventListener("change", () => {
    byId("dark").checked = darkness.matches;
    applySettings();
  });

  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  for (const id of ["semiring", "posterior", "unused", "dark"])
    byId(id).addEventListener("change", applySettings);
  byId("beside").addEventListener("change", arrange);
  byId("slider").addEventListener("input", (event) => jump(Number(event.target.value)));
  byId("panes").addEventListener("click", pause);
  document.addEventListener("keydown", onKey);
  arrange();
  applySettings();
}

start();

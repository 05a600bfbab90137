// Without this script the page still shows the map, and the whole draw as a list.
// Names are only ever written as text.
const steps = [...byId("steps").children];
const chips = [...document.querySelectorAll("#board li")];
const buyers = chips.map((chip) => chip.firstChild.textContent);
const agentsOf = (step) => JSON.parse(step.dataset.agents);
const firstPick = steps.findIndex((step) => step.dataset.kind === "pick");
const slider = byId("place");
let shown = 0;

// The board shows the pairs and the order of the draw, which tell nothing of plots or scores.
function showPromises(past) {
  const notes = chips.map(() => []);
  let drawn = 0;
  chips.forEach((chip) => (chip.className = chip.style.order = ""));
  past.forEach((step, index) => {
    const [kind, agents] = [step.dataset.kind, agentsOf(step)];
    agents.forEach((agent, side) => {
      if (kind === "pair") notes[agent].push(`beside ${buyers[agents[1 - side]]}`);
      if (kind === "promise") notes[agent].unshift(`turn ${++drawn}`);
      if (kind !== "parted") chips[agent].className = kind;
      if (kind !== "parted") chips[agent].style.order = index - (kind === "pair" ? 1 : 2) * steps.length;
      chips[agent].classList.toggle("latest", index === past.length - 1);
    });
  });
  chips.forEach((chip, agent) => (chip.lastChild.textContent = notes[agent].join(", ")));
  const list = chips[0].parentNode;
  list.scrollTop = (list.querySelector(".latest")?.offsetTop ?? 0) - list.clientHeight / 2;
}

function show(count) {
  shown = Math.max(0, Math.min(steps.length, count));
  const past = steps.slice(0, shown);
  const latest = past.at(-1);
  const picks = past.filter((step) => step.dataset.kind === "pick");
  const owners = new Map(picks.map((step) => [step.dataset.plot, buyers[agentsOf(step)[0]]]));
  for (const plot of plots) {
    plot.owner = owners.get(plot.id);
    plot.shape.classList.toggle("taken", owners.has(plot.id));
    plot.shape.classList.toggle("latest", plot.id === latest?.dataset.plot);
  }
  const waiting = picks.filter((step) => !step.dataset.plot).map((step) => buyers[agentsOf(step)[0]]);
  byId("waiting").hidden = !waiting.length;
  byId("waiting").textContent = `Left waiting: ${waiting.join(", ")}.`;
  byId("board").hidden = !firstPick || shown > firstPick;
  if (!byId("board").hidden) showPromises(past);
  steps.forEach((step, index) => {
    step.hidden = index >= shown;
    step.classList.toggle("latest", step === latest);
  });
  byId("steps").scrollTop = byId("steps").scrollHeight;
  byId("now").textContent = latest ? latest.textContent : "Press Next, or the right arrow key, to begin.";
  byId("count").textContent = `${shown} of ${steps.length}`;
  byId("start").disabled = byId("back").disabled = shown === 0;
  byId("next").disabled = byId("end").disabled = shown === steps.length;
  slider.value = shown;
  touched = undefined;
  search();
}

// Letter case and accents make no difference.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

// The search knows only the steps that have been shown.
function search() {
  const text = plain(byId("search").value);
  const found = text ? [...buyers.keys()].filter((agent) => plain(buyers[agent]).includes(text)) : [];
  const last = new Map(steps.slice(0, shown).flatMap((step) => agentsOf(step).map((agent) => [agent, step])));
  const sought = new Set(found.map((agent) => last.get(agent)?.dataset.plot));
  plots.forEach((plot) => plot.shape.classList.toggle("sought", sought.has(plot.id)));
  const told = (agent) => last.get(agent)?.textContent ?? `${buyers[agent]} has not had a turn yet.`;
  const lines = [...new Set(found.slice(0, 5).map(told))];
  if (found.length > 5) lines.push(`And ${found.length - 5} more. Type more of the name.`);
  if (text && !found.length) lines.push("Nobody in this draw has that name.");
  const item = (line) => Object.assign(document.createElement("li"), { textContent: line });
  byId("found").replaceChildren(...lines.map(item));
  zoomBy(1);
}

const moves = { start: -Infinity, back: -1, next: 1, end: Infinity };
const keys = { Home: -Infinity, ArrowLeft: -1, PageUp: -1, ArrowRight: 1, PageDown: 1, End: Infinity };
for (const [id, move] of Object.entries(moves)) byId(id).onclick = () => show(shown + move);
document.onkeydown = (event) => {
  if (event.key in keys && event.target.tagName !== "INPUT" && !event.altKey && !event.metaKey) {
    event.preventDefault();
    show(shown + keys[event.key]);
  }
};
slider.oninput = () => show(Number(slider.value));
byId("search").oninput = search;
byId("skip").onclick = () => show(firstPick + 1);
document.querySelectorAll("nav, label, #tools").forEach((control) => (control.hidden = false));
show(0);

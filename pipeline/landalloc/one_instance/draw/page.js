// Without this script the page still shows the map, and the whole draw as a list.
const byId = (id) => document.getElementById(id);
const steps = [...byId("steps").children];
const plots = [...document.querySelectorAll(".plot")];
const labels = [...document.querySelectorAll(".label")];
const slider = byId("place");
let shown = 0;

// A label is as large as its plot has room for, and names are only ever written as text.
function write(label, owner) {
  const [number, name] = label.children;
  const room = Number(label.dataset.room);
  const sizeFor = (text) => Math.min(room / 4.4, (1.35 * room) / Math.max(text.length, 1));
  name.textContent = owner.length > 14 ? owner.slice(0, 13) + "…" : owner;
  const sizes = [sizeFor(number.textContent), sizeFor(name.textContent)];
  number.setAttribute("font-size", sizes[0]);
  number.setAttribute("y", owner ? -0.6 * sizes[0] : 0);
  name.setAttribute("font-size", sizes[1]);
  name.setAttribute("y", 0.6 * sizes[1]);
}

function show(count) {
  shown = Math.max(0, Math.min(steps.length, count));
  const owners = new Map(steps.slice(0, shown).map((step) => [step.dataset.plot, step]));
  const latest = steps[shown - 1];
  plots.forEach((plot, index) => {
    const step = owners.get(String(index));
    plot.classList.toggle("taken", Boolean(step));
    plot.classList.toggle("latest", Boolean(step) && step === latest);
    write(labels[index], step ? step.dataset.buyer : "");
  });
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
}

// Letter case and accents make no difference.
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();

function search(text) {
  const isSought = (step) => step.dataset.plot && plain(step.dataset.buyer).includes(text);
  const found = text ? steps.filter(isSought) : [];
  const sought = new Set(found.map((step) => step.dataset.plot));
  plots.forEach((plot, index) => plot.classList.toggle("sought", sought.has(String(index))));
  const lines = found.slice(0, 5).map((step) => step.textContent);
  if (found.length > 5) lines.push(`And ${found.length - 5} more. Type more of the name.`);
  if (text && !found.length) lines.push("Nobody in this draw has that name.");
  const item = (line) => Object.assign(document.createElement("li"), { textContent: line });
  byId("found").replaceChildren(...lines.map(item));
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
byId("search").oninput = (event) => search(plain(event.target.value));
document.querySelectorAll("nav, label").forEach((control) => (control.hidden = false));
show(0);

// The map: it zooms and pans, and its labels keep a size that can be read.
const byId = (id) => document.getElementById(id);
const svg = document.querySelector("svg");
const whole = svg.viewBox.baseVal;
const labels = document.querySelectorAll(".label");
const plots = [...document.querySelectorAll(".plot")].map((shape, index) => {
  const [x, y, ...fits] = JSON.parse(labels[index].dataset.fits);
  return { id: shape.dataset.plot, shape, label: labels[index], x, y, fits, title: shape.textContent };
});
const SMALLEST = 11; // pixels
const view = { zoom: 1, x: 0, y: 0 };
const clamp = (value, least, most) => Math.max(least, Math.min(most, value));
let touched;

// A number that would spill far from its plot, or cover another, waits for a closer zoom.
function drawMap() {
  view.x = clamp(view.x, whole.width * (1 - view.zoom), 0);
  view.y = clamp(view.y, whole.height * (1 - view.zoom), 0);
  byId("land").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.zoom})`);
  const pixels = svg.getScreenCTM().a * view.zoom;
  const largest = 1.1 * parseFloat(getComputedStyle(svg).fontSize);
  const isMarked = (plot) => plot === touched || plot.shape.matches(".latest, .sought");
  const boxes = [];
  for (const plot of [...plots].sort((a, b) => isMarked(b) - isMarked(a) || b.fits[0] - a.fits[0])) {
    const [number, owner] = plot.label.children;
    const isNamed = plot.owner !== undefined && plot.fits[2] * pixels >= SMALLEST;
    const [fit, slant] = plot.fits.slice(isNamed ? 2 : 0);
    const size = clamp(fit * pixels, SMALLEST, largest) / pixels;
    const [cos, sin] = [Math.cos, Math.sin].map((part) => Math.abs(part((slant * Math.PI) / 180)));
    const length = 0.3 * number.textContent.length;
    const box = { ...plot, across: size * (length * cos + 0.45 * sin), down: size * (length * sin + 0.45 * cos) };
    const covers = (other) =>
      Math.abs(other.x - box.x) < other.across + box.across && Math.abs(other.y - box.y) < other.down + box.down;
    const isShown = fit >= size || ((isMarked(plot) || fit > 0.6 * size) && !boxes.some(covers));
    if (isShown) boxes.push(box);
    plot.label.style.visibility = isShown ? "" : "hidden";
    plot.label.setAttribute("font-size", size);
    plot.label.setAttribute("transform", `rotate(${slant})`);
    number.setAttribute("y", isNamed ? "-0.6em" : 0);
    owner.textContent = isNamed ? plot.label.dataset.owner : "";
    plot.shape.firstChild.textContent = plot.title + (plot.owner === undefined ? "" : `: ${plot.owner}`);
    plot.shape.classList.toggle("touched", plot === touched);
  }
  byId("touched").textContent = touched?.shape.textContent ?? "Touch a plot for its owner.";
  byId("out").disabled = view.zoom === 1;
  svg.classList.toggle("zoomed", view.zoom > 1);
}

// The ground under one point of the screen moves to another, and grows by a factor.
function move(from, to, factor) {
  const [start, end] = [from, to].map(({ x, y }) => new DOMPoint(x, y).matrixTransform(svg.getScreenCTM().inverse()));
  const zoom = clamp(view.zoom * factor, 1, 64);
  for (const axis of "xy") view[axis] = end[axis] - ((start[axis] - view[axis]) * zoom) / view.zoom;
  view.zoom = zoom;
  drawMap();
}

// The view closes in on the plot that was touched, sought or last taken.
const centreOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height / 2 });
function zoomBy(factor) {
  const target = touched?.shape ?? svg.querySelector(".sought") ?? svg.querySelector(".latest") ?? svg;
  move(centreOf(target.getBoundingClientRect()), centreOf(svg.getBoundingClientRect()), factor);
}
byId("in").onclick = () => zoomBy(2);
byId("out").onclick = () => zoomBy(1 / 2);
svg.onwheel = (event) => {
  if (view.zoom > 1 || event.deltaY < 0) event.preventDefault();
  move(event, event, Math.exp(-clamp(event.deltaY, -100, 100) / 300));
};

const fingers = new Map();
let dragged = 0;
svg.onpointerdown = (event) => {
  dragged = 0;
  fingers.set(event.pointerId, event);
};
window.onpointerup = window.onpointercancel = (event) => fingers.delete(event.pointerId);
window.onpointermove = (event) => {
  const before = fingers.get(event.pointerId);
  if (!before) return;
  const other = [...fingers.values()].find((finger) => finger !== before);
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);
  fingers.set(event.pointerId, event);
  dragged += apart(before, event);
  if (other) move(other, other, apart(event, other) / (apart(before, other) || 1));
  else move(before, event, 1);
};
svg.onclick = (event) => {
  if (dragged < 8) touched = plots.find((plot) => plot.shape === event.target);
  drawMap();
};
new ResizeObserver(drawMap).observe(svg);

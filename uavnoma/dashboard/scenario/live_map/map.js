// A map in SVG whose points can be dragged, added and removed. `component.py` describes its data.
// It shows each edit at once, and resends it until the server has counted it, so that a slow link
// or an interrupted run loses none. Names only ever go into `textContent`.
const SVG = "http://www.w3.org/2000/svg";
const SHAPES = {
  user: "M-5,0a5,5 0 1,0 10,0a5,5 0 1,0 -10,0",
  uav: "M0,-10L10,7H-10Z",
  pinned: "M0,-10L9,0L0,10L-9,0Z",
  mast: "M-7,-7h14v14h-14Z",
};
const KINDS = ["masts", "users", "uavs"]; // In the order of drawing
const NOUNS = { users: "user", uavs: "UAV" };
const REACH_PX = { mouse: 14, touch: 26 };
const LEAST_DRAG_PX = 4;
const EDGE_PX = 8;
const LABEL_PX = 60;
const MOST_LABELLED = 30;
const HINT = "Drag a user or a UAV to move it. Select one to remove it.";
const maps = new WeakMap();

export default function ({ parentElement, data, setStateValue }) {
  const root = parentElement.querySelector(".live-map");
  if (!maps.has(root)) maps.set(root, new LiveMap(root));
  maps.get(root).receive(data, (edits) => setStateValue("edits", edits));
}

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(SVG, tag));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

class LiveMap {
  constructor(root) {
    this.find = (selector) => root.querySelector(selector);
    this.svg = this.find("svg");
    this.source = Math.random().toString(36).slice(2);
    this.count = 0;
    this.pending = [];
    const actions = {
      "add-users": () => this.toggleAdding("users"),
      "add-uavs": () => this.toggleAdding("uavs"),
      remove: () => this.removeSelected(),
      "zoom-out": () => this.zoom(1.5),
      "zoom-in": () => this.zoom(1 / 1.5),
      fit: () => (this.view = null),
    };
    for (const [name, act] of Object.entries(actions)) {
      this.find(`.${name}`).onclick = () => (act(), this.draw());
    }
    this.svg.onpointerdown = (event) => this.press(event);
    this.svg.onpointermove = (event) => this.move(event);
    this.svg.onpointerup = (event) => this.release(event);
    this.svg.onpointercancel = () => ((this.drag = null), this.draw());
    // A finger on a point drags it; anywhere else it scrolls the page.
    const holdPage = (event) => this.drag?.target && event.preventDefault();
    this.svg.addEventListener("touchstart", holdPage, { passive: false });
    new ResizeObserver(() => this.draw()).observe(this.svg);
  }

  receive(data, send) {
    const counted = data.counted.source === this.source ? data.counted.count : 0;
    const ownEdit = this.pending.length > 0;
    this.pending = this.pending.filter((edit) => edit.number > counted);
    if (!ownEdit && data.places !== this.data?.places) {
      this.selected = this.drag = null;
      if (this.view && !this.suits(data)) this.view = null;
    }
    Object.assign(this, { data, send });
    this.draw();
  }

  // The server's points, with the edits that it has not counted yet.
  get nodes() {
    const nodes = Object.fromEntries(KINDS.map((kind) => [kind, [...this.data[kind]]]));
    const dragged = this.drag?.target && this.drag.to;
    const moving = dragged ? [{ action: "move", ...this.drag.target, to: dragged }] : [];
    for (const { action, kind, index, to } of [...this.pending, ...moving]) {
      if (action === "move") nodes[kind][index] = { ...nodes[kind][index], at: to };
      if (action === "add") nodes[kind].push({ ...this.data.fresh[kind], at: to });
      if (action === "remove") nodes[kind].splice(index, 1);
    }
    return nodes;
  }

  edit(edit) {
    this.pending.push({ ...edit, number: ++this.count });
    this.send({ source: this.source, edits: [...this.pending] });
  }

  toggleAdding(kind) {
    this.adding = this.adding === kind ? null : kind;
    this.selected = null;
  }

  removeSelected() {
    const { kind, index } = this.selected;
    this.edit({ action: "remove", kind, index, at: this.nodes[kind][index].at });
    this.selected = null;
  }

  press(event) {
    if (event.button !== 0 || !event.isPrimary) return;
    const pixel = this.pixelOf(event);
    const target = this.adding ? null : this.nearest(pixel, event.pointerType);
    const at = target && this.nodes[target.kind][target.index].at;
    this.drag = { pixel, target, at, centre: this.view.centre };
    this.svg.setPointerCapture(event.pointerId);
  }

  move(event) {
    const drag = this.drag;
    if (!drag || !event.isPrimary) return;
    const [x, y] = this.pixelOf(event);
    const [right, down] = [x - drag.pixel[0], y - drag.pixel[1]];
    drag.moved ||= Math.hypot(right, down) >= LEAST_DRAG_PX;
    if (!drag.moved) return;
    const [east, north] = [right * this.metresAPixel, -down * this.metresAPixel];
    if (drag.target) drag.to = this.rounded(this.inView([drag.at[0] + east, drag.at[1] + north]));
    else this.view.centre = [drag.centre[0] - east, drag.centre[1] - north];
    this.frame ||= requestAnimationFrame(() => ((this.frame = null), this.draw()));
  }

  release(event) {
    const drag = this.drag;
    if (!drag || !event.isPrimary) return;
    this.drag = null;
    if (drag.to) this.edit({ action: "move", ...drag.target, at: drag.at, to: drag.to });
    if (this.adding && !drag.moved) {
      this.edit({ action: "add", kind: this.adding, to: this.rounded(this.toMetres(drag.pixel)) });
      this.adding = null;
    }
    if (drag.target || !drag.moved) this.selected = drag.target;
    this.draw();
  }

  nearest([x, y], pointerType) {
    let [best, least] = [null, REACH_PX[pointerType] ?? REACH_PX.mouse];
    for (const [kind, nodes] of Object.entries(this.nodes)) {
      nodes.forEach((node, index) => {
        const [nodeX, nodeY] = this.toPixels(node.at);
        const distance = Math.hypot(nodeX - x, nodeY - y);
        if (distance <= least) [best, least] = [{ kind, index }, distance];
      });
    }
    return best;
  }

  // The view is a centre in metres, and the span of the map's shorter side.
  fitted({ extent: [[west, south], [east, north]] }) {
    const centre = [(west + east) / 2, (south + north) / 2];
    return { centre, span: Math.max(east - west, north - south) };
  }

  // Whether other points can keep the view: all are in it, and they do not huddle in a corner.
  suits(data) {
    const inside = (pixel, axis) => pixel > 0 && pixel < this.size[axis];
    const seen = (node) => this.toPixels(node.at).every(inside);
    const allSeen = KINDS.every((kind) => data[kind].every(seen));
    return allSeen && this.fitted(data).span > 0.4 * this.view.span;
  }

  zoom(factor) {
    const chosen = this.selected && this.nodes[this.selected.kind][this.selected.index];
    const span = Math.min(Math.max(this.view.span * factor, 10), 1e8);
    this.view = { centre: chosen ? chosen.at : this.view.centre, span };
  }

  get metresAPixel() {
    return this.view.span / Math.min(...this.size);
  }

  pixelOf(event) {
    const box = this.svg.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  toPixels([east, north]) {
    const [[x, y], scale] = [this.view.centre, this.metresAPixel];
    return [this.size[0] / 2 + (east - x) / scale, this.size[1] / 2 - (north - y) / scale];
  }

  toMetres([right, down]) {
    const [[x, y], scale] = [this.view.centre, this.metresAPixel];
    return [x + (right - this.size[0] / 2) * scale, y - (down - this.size[1] / 2) * scale];
  }

  // A point that was dropped beyond the edge could not be seen, or picked up again.
  inView(point) {
    const within = (pixel, axis) => Math.min(Math.max(pixel, EDGE_PX), this.size[axis] - EDGE_PX);
    return this.toMetres(this.toPixels(point).map(within));
  }

  rounded(point) {
    return point.map((metres) => Number(metres.toFixed(this.metresAPixel < 1 ? 1 : 0)));
  }

  draw() {
    const { width, height } = this.svg.getBoundingClientRect();
    if (!this.data || !width) return;
    this.size = [width, height];
    this.view ||= this.fitted(this.data);
    const nodes = this.nodes;
    if (this.selected && !nodes[this.selected.kind][this.selected.index]) this.selected = null;
    this.drawGrid();
    this.drawLinks(nodes);
    this.drawNodes(nodes);
    this.drawTools(nodes);
  }

  layer(name) {
    const layer = this.find(`.${name}`);
    layer.replaceChildren();
    return layer;
  }

  drawGrid() {
    const [layer, [width, height]] = [this.layer("grid"), this.size];
    const rough = 55 * this.metresAPixel;
    const decade = 10 ** Math.floor(Math.log10(rough));
    const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
    const [[west, north], [east, south]] = [this.toMetres([0, 0]), this.toMetres(this.size)];
    const text = (count) => `${Number((count * step).toPrecision(10))} m`;
    for (let count = Math.ceil(west / step); count * step < east; count++) {
      const [x] = this.toPixels([count * step, 0]);
      add(layer, "line", { x1: x, x2: x, y1: 0, y2: height });
      add(layer, "text", { x: x + 3, y: height - 6 }, text(count));
    }
    for (let count = Math.ceil(south / step); count * step < north; count++) {
      const [, y] = this.toPixels([0, count * step]);
      add(layer, "line", { x1: 0, x2: width, y1: y, y2: y });
      if (y < height - 20) add(layer, "text", { x: 3, y: y - 3 }, text(count));
    }
  }

  drawLinks({ users, uavs }) {
    const layer = this.layer("links");
    layer.classList.toggle("stale", Boolean(this.pending.length || this.drag?.to));
    if (this.pending.some((edit) => edit.action === "remove")) return; // The numbers have shifted.
    const parallel = new Map();
    for (const [user, uav, colour, primary] of this.data.links) {
      const [[x1, y1], [x2, y2]] = [uavs[uav], users[user]].map((node) => this.toPixels(node.at));
      // Links between the same two points bend apart, to alternate sides.
      const place = parallel.get(`${user} ${uav}`) ?? 0;
      parallel.set(`${user} ${uav}`, place + 1);
      const bend = Math.min(0.12 * Math.ceil(place / 2), 0.5) * (place % 2 ? 1 : -1);
      const middle = [(x1 + x2) / 2 - bend * (y2 - y1), (y1 + y2) / 2 + bend * (x2 - x1)];
      const d = `M${x1},${y1}Q${middle} ${x2},${y2}`;
      add(layer, "path", { d, stroke: colour, class: primary ? "" : "secondary" });
    }
  }

  drawNodes(nodes) {
    // The elements are kept, since a touch ends if the element that it began on is removed.
    const layer = this.find(".nodes");
    const all = KINDS.flatMap((kind) => nodes[kind].map((node, index) => [kind, index, node]));
    while (layer.children.length > all.length) layer.lastChild.remove();
    all.forEach(([kind, index, node], place) => {
      const group = layer.children[place] ?? this.newNode(layer);
      const [title, , shape, label] = group.children;
      const selected = this.selected?.kind === kind && this.selected.index === index;
      const [x, y] = this.toPixels(node.at);
      group.setAttribute("class", `node ${kind}${selected ? " selected" : ""}`);
      group.setAttribute("transform", `translate(${x},${y})`);
      shape.setAttribute("d", SHAPES[node.shape]);
      shape.setAttribute("fill", node.colour);
      title.textContent = node.about;
      // Users are often right below a UAV, so the two have their labels on different sides.
      const beside = x < this.size[0] - LABEL_PX ? [13, 6, "start"] : [-13, 6, "end"];
      const [labelX, labelY, anchor] = kind === "uavs" ? beside : [0, -10, "middle"];
      label.setAttribute("x", labelX);
      label.setAttribute("y", labelY);
      label.setAttribute("text-anchor", anchor);
      label.textContent = nodes[kind].length <= MOST_LABELLED ? node.label : "";
    });
  }

  newNode(layer) {
    const group = add(layer, "g");
    add(group, "title");
    add(group, "circle", { r: 14, fill: "transparent" });
    add(group, "path");
    add(group, "text");
    return group;
  }

  drawTools(nodes) {
    const chosen = this.drag?.target ?? this.selected;
    const node = chosen && nodes[chosen.kind][chosen.index];
    for (const kind of Object.keys(NOUNS)) {
      this.find(`.add-${kind}`).setAttribute("aria-pressed", this.adding === kind);
    }
    this.find(".remove").disabled = !(this.selected?.kind in NOUNS);
    this.svg.classList.toggle("adding", Boolean(this.adding));
    let hint = this.adding ? `Click or tap where the new ${NOUNS[this.adding]} goes.` : HINT;
    if (node) {
      const [east, north] = this.rounded(node.at);
      hint = `${node.about}. It is at x = ${east} m, y = ${north} m.`;
    }
    this.find(".hint").textContent = hint;
  }
}

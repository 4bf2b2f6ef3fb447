// Draws the views of report/views.py. Lines and text keep their size at any zoom, so zooming in makes room for labels.
const FONTS = {
  node: { size: 12, weight: 600 },
  group: { size: 14, weight: 700 },
  values: { size: 10.5, weight: 400 },
};
const RADIUS = { switch: 7, host: 6, domain: 11 };
const GROUND = ["#4e79a7", "#f28e2b", "#59a14f", "#b07aa1", "#e15759", "#76b7b2", "#c9a227", "#9c755f", "#ff7f9f", "#777"];
const LANE = 4.5;
const LEAST_SCALE = 0.7;

class NetworkMap {
  // A route has a `key`, which picks its colour, a `name`, and the ids of its `links`. It is dashed if it `isBackup`.
  routes = [];
  states = new Map(); // by link: its `share`, and in the lab whether it is `down` and its `load`
  onPick = () => {};

  constructor(views) {
    this.views = views;
    this.frame = document.getElementById("map");
    this.svg = d3.select(this.frame).select("svg.map");
    this.layers = Object.fromEntries(
      ["grounds", "links", "routes", "leaders", "nodes", "labels"].map((name) => [name, this.svg.append("g")]),
    );
    const domains = [...new Set(views.flatMap((view) => view.nodes.map((node) => node.group || node.name)))];
    this.colours = new Map(domains.map((name, index) => [name, GROUND[index % GROUND.length]]));
    this.zoom = d3.zoom().scaleExtent([1, 16]);
    // The wheel alone, and one finger, go on scrolling the page.
    this.zoom.filter((event) => (event.type === "wheel" ? event.ctrlKey : !event.button && event.touches?.length !== 1));
    this.zoom.on("zoom", ({ transform }) => ((this.transform = transform), this.draw()));
    this.svg.call(this.zoom);
    for (const [id, action] of Object.entries({
      "zoom-in": () => this.svg.call(this.zoom.scaleBy, 1.6),
      "zoom-out": () => this.svg.call(this.zoom.scaleBy, 1 / 1.6),
      "all-domains": () => this.open(0),
    })) {
      document.getElementById(id).onclick = action;
    }
    addEventListener("resize", () => this.open(this.views.indexOf(this.view)));
    this.open(0);
  }

  open(index) {
    this.view = this.views[index];
    const [width, height] = this.view.size;
    const room = this.frame.clientWidth;
    this.scale = Math.max(Math.min(room / width, 1.25), LEAST_SCALE);
    this.size = [Math.floor(Math.max(width * this.scale, room)), Math.ceil(height * this.scale)];
    this.svg.attr("width", this.size[0]).attr("height", this.size[1]);
    document.getElementById("all-domains").hidden = !index;
    this.zoom.extent([[0, 0], this.size]).translateExtent([[0, 0], this.size]);
    this.svg.call(this.zoom.transform, d3.zoomIdentity);
  }

  zoomTo(points) {
    const spans = [0, 1].map((axis) => points.map((point) => this.transform.invert(point)[axis]));
    const [centre, extent] = [(low, high) => (low + high) / 2, (low, high) => high - low + 60].map((of) =>
      spans.map((span) => of(Math.min(...span), Math.max(...span))),
    );
    this.svg.call(this.zoom.scaleTo, Math.min(this.size[0] / extent[0], this.size[1] / extent[1], 4));
    this.svg.call(this.zoom.translateTo, ...centre);
  }

  show(routes) {
    this.routes = routes;
    this.draw();
  }

  draw() {
    const { view, scale, size } = this;
    const inset = (size[0] - view.size[0] * scale) / 2;
    const nodes = view.nodes.map((node) => ({
      ...node,
      at: this.transform.apply([inset + node.at[0] * scale, node.at[1] * scale]),
    }));
    const links = view.links.map((link) => ({
      ...link,
      ...this.states.get(link.ids[0]),
      curve: new Curve(...link.ends.map((end) => nodes[end].at), link.bend * scale),
      routes: this.routes.filter((route) => link.ids.some((id) => route.links.includes(id))),
    }));
    const groups = this.drawGrounds(nodes, links);
    this.drawLinks(links);
    this.drawNodes(nodes);
    const hidden = this.drawLabels(nodes, links, groups);
    document.getElementById("map-notes").textContent = [
      view.title && `Inside ${view.title}.`,
      ...view.notes,
      hidden && `Zoom in to see ${hidden} more ${hidden > 1 ? "labels" : "label"}, or point at a link.`,
    ].filter(Boolean).join(" ");
  }

  drawGrounds(nodes, links) {
    const groups = [...new Set(nodes.map((node) => node.group).filter(Boolean))].map((name) => {
      const points = nodes.filter((node) => node.group === name).map((node) => node.at);
      return { name, points, outline: d3.polygonHull(points) ?? points };
    });
    // Where domains interleave, as they do on a real map, a hull would cover others' switches.
    const covers = ({ name, outline }) =>
      outline.length > 2 && nodes.some((node) => node.group && node.group !== name && d3.polygonContains(outline, node.at));
    const alongLinks = ({ name, points }) => [
      ...points.map((point) => `M${point}h0`),
      ...links.filter((link) => link.ends.every((end) => nodes[end].group === name)).map((link) => link.curve.path(0)),
    ].join("");
    this.join("grounds", "path", groups, "region", (group) => group.name)
      .attr("d", groups.some(covers) ? alongLinks : (group) => `M${group.outline.join("L")}Z`)
      .on("click", (_, group) => this.zoomTo(group.points))
      .attr("color", (group) => this.colours.get(group.name));
    return groups;
  }

  drawLinks(links) {
    this.join("links", "path", links, "link", (link) => `${link.tip}\nreserved: ${percent(link.share)}`)
      .attr("id", (link) => `link-${link.ids[0]}`)
      .attr("d", (link) => link.curve.path(0))
      .classed("down", (link) => link.down)
      .style("stroke-width", thickness);
    const lane = (route, link) => (link.routes.indexOf(route) - (link.routes.length - 1) / 2) * LANE;
    const outline = (route) =>
      links.filter((link) => link.routes.includes(route)).map((link) => link.curve.path(lane(route, link))).join("");
    const tip = (route) => route.name + (route.isBackup ? ", backup" : "");
    this.join("routes", "path", this.routes, (route) => `route tone${route.key % 6}`, tip)
      .attr("id", (route) => `${route.isBackup ? "backup" : "route"}-${route.key}`)
      .attr("d", outline)
      .classed("backup", (route) => route.isBackup)
      .on("click", (_, route) => this.onPick(route.key));
  }

  drawNodes(nodes) {
    const open = (event, node) => node.opens && (event.key ?? "Enter") === "Enter" && this.open(node.opens);
    this.join("nodes", "rect", nodes, (node) => node.kind, (node) => node.name)
      .attr("x", (node) => node.at[0] - RADIUS[node.kind])
      .attr("y", (node) => node.at[1] - RADIUS[node.kind])
      .attr("width", (node) => 2 * RADIUS[node.kind])
      .attr("height", (node) => 2 * RADIUS[node.kind])
      .attr("rx", (node) => (node.kind === "host" ? 1 : RADIUS[node.kind]))
      .attr("color", (node) => this.colours.get(node.group || node.name))
      .attr("role", (node) => (node.opens ? "button" : null))
      .attr("tabindex", (node) => (node.opens ? 0 : null))
      .on("click keydown", open);
  }

  // Gives the number of labels in view for which there was no room.
  drawLabels(nodes, links, groups) {
    const space = new FreeSpace(...this.size);
    const half = (link) => Math.max(link.routes.length * LANE, thickness(link)) / 2 + 0.5;
    const inView = ([x, y]) => x > 0 && y > 0 && x < this.size[0] && y < this.size[1];
    for (const node of nodes) space.takeAround(node.at, RADIUS[node.kind] + 1);
    for (const link of links) for (const point of link.curve.points()) space.takeAround(point, half(link));
    const labels = [];
    let hidden = 0;
    const put = (kind, wordings, offers, more = {}) => {
      for (const lines of wordings) {
        const place = space.claim(...sizeOf(lines, FONTS[kind]), offers, kind === "values");
        if (place) return labels.push({ kind, lines, ...place, ...more });
      }
      hidden += inView(offers[0][0]);
    };
    const around = (point, gaps) => gaps.flatMap((gap) => AROUND.map((towards) => [point, towards, gap]));
    const onPath = new Set(links.filter((link) => link.routes.length).flatMap((link) => link.ends));
    const putNode = (node, index) => {
      const gaps = [5, 9, 14, 22, 32, ...(onPath.has(index) ? [42, 54, 68, 84] : [])].map((gap) => gap + RADIUS[node.kind]);
      put("node", [[node.label]], around(node.at, gaps), { isFar: (gap) => gap > gaps[2], opens: node.opens });
    };
    const putValues = (link) => {
      const [capacity, delay, share] = [link.capacity, link.delay, percent(link.share)];
      const sides = (t, gap) => [1, -1].map((side) => [link.curve.at(t), link.curve.normal(t, side), half(link) + gap]);
      const gaps = link.routes.length ? [4, 12, 22, 34] : [4, 12, 20];
      const offers = gaps.flatMap((gap) => [0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74].flatMap((t) => sides(t, gap)));
      const wordings = [[capacity, `${delay}, ${share}`], [capacity, delay, share]];
      put("values", wordings, offers, { isFar: () => true, isFull: link.share >= 0.8 });
    };
    nodes.forEach((node, index) => onPath.has(index) && putNode(node, index));
    nodes.forEach((node, index) => onPath.has(index) || putNode(node, index));
    for (const { name, outline } of groups) {
      const highest = [...outline].sort((one, other) => one[1] - other[1]);
      const offers = highest.flatMap((point) => around(point, [26, 36]).filter(([, [, dy]]) => dy < 0.1));
      put("group", [[name.length > 24 ? `${name.slice(0, 23)}…` : name]], offers, { colour: this.colours.get(name) });
    }
    const valued = links.filter((link) => link.capacity);
    valued.filter((link) => link.routes.length).forEach(putValues);
    // In a crowded view they would bury the paths.
    const isCrowded = valued.filter((link) => inView(link.curve.at(0.5))).length > 120;
    for (const link of valued.filter((each) => !each.routes.length)) {
      if (isCrowded) hidden += inView(link.curve.at(0.5));
      else putValues(link);
    }
    this.writeLabels(labels);
    return hidden;
  }

  writeLabels(labels) {
    const leader = ({ from: [x, y], towards: [dx, dy], gap }) => `M${x} ${y}l${dx * (gap - 1)} ${dy * (gap - 1)}`;
    this.join("leaders", "path", labels.filter((label) => label.isFar?.(label.gap)), "leader").attr("d", leader);
    this.join("labels", "text", labels, (label) => `${label.kind}${label.isFull ? " full" : ""}`)
      .attr("transform", (label) => `translate(${label.at})`)
      .attr("font-size", (label) => FONTS[label.kind].size)
      .attr("font-weight", (label) => FONTS[label.kind].weight)
      .attr("color", (label) => label.colour ?? null)
      .on("click", (_, label) => label.opens && this.open(label.opens))
      .selectAll("tspan")
      .data(({ kind, lines }) => lines.map((line, row) => [line, (row - (lines.length - 1) / 2) * (FONTS[kind].size + 1)]))
      .join("tspan")
      .attr("x", 0)
      .attr("y", ([, y]) => y)
      .text(([line]) => line);
  }

  join(layer, tag, data, classes, tip) {
    const shapes = this.layers[layer].selectChildren(tag).data(data).join(tag).attr("class", classes);
    if (tip) shapes.selectAll("title").data((each) => [each]).join("title").text(tip);
    return shapes;
  }
}

// A link's line. It always runs left to right, so that the lanes of two links in a row lie in the same order.
class Curve {
  constructor(one, other, bend) {
    const isReversed = one[0] > other[0];
    [this.start, this.end] = isReversed ? [other, one] : [one, other];
    const [dx, dy] = [0, 1].map((axis) => this.end[axis] - this.start[axis]);
    this.length = Math.hypot(dx, dy) || 1;
    const pull = (isReversed ? -bend : bend) / this.length;
    this.control = [this.start[0] + dx / 2 + dy * pull, this.start[1] + dy / 2 - dx * pull];
  }

  at(t) {
    return [0, 1].map((axis) => (1 - t) ** 2 * this.start[axis] + 2 * t * (1 - t) * this.control[axis] + t * t * this.end[axis]);
  }

  normal(t, side = 1) {
    const [before, after] = [this.at(t - 0.01), this.at(t + 0.01)];
    const [dx, dy] = [after[0] - before[0], after[1] - before[1]];
    const length = side * (Math.hypot(dx, dy) || 1);
    return [dy / length, -dx / length];
  }

  points() {
    const steps = Math.ceil(this.length / 2);
    return Array.from({ length: steps + 1 }, (_, step) => this.at(step / steps));
  }

  path(offset) {
    const shifted = (point, t) => point.map((each, axis) => (each + offset * this.normal(t)[axis]).toFixed(1));
    return `M${shifted(this.start, 0)}Q${shifted(this.control, 0.5)} ${shifted(this.end, 1)}`;
  }
}

const percent = (share) => (share > 0 && share < 0.005 ? "<1%" : `${Math.round(100 * share)}%`);
const thickness = (link) => 1.3 + 16 * Math.min(link.load ?? 0, 1);

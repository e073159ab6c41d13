// Trees, best first. Each is drawn beside the best, with the constituents that only one of them has marked.

class TreePager {
  constructor(drawings, listings, settings) {
    Object.assign(this, { drawings, listings, settings, other: 1 });
  }

  turn(by) {
    this.other += by;
    this.draw();
  }

  draw() {
    const { trees, caption } = this.listings[this.settings.semiring];
    const other = (this.other = Math.max(1, Math.min(this.other, trees.length - 1)));
    const ranks = trees.length > 1 ? [0, other] : trees.map((_, rank) => rank);
    const drawings = ranks.map((rank) => this.drawings[trees[rank].drawing]);
    const figures = ranks.map((rank, side) => {
      const title = element(
        "figcaption",
        "",
        `Tree ${rank + 1} · ${this.settings.semiring} ${trees[rank].value}`,
      );
      return element("figure", "", drawTree(drawings[side], drawings.at(side - 1)), title);
    });
    byId("drawings").replaceChildren(...figures);
    byId("tree-caption").textContent =
      caption + (trees.length > 1 ? " Marked: constituents that the other tree lacks." : "");
    setAvailable(byId("previous-tree"), other > 1);
    setAvailable(byId("next-tree"), other < trees.length - 1);
  }
}

// The nodes of a drawing that the other lacks. A constituent may occur more than once.
function differences(drawing, other) {
  const spare = new Map();
  for (const { key } of other.nodes) spare.set(key, (spare.get(key) ?? 0) + 1);
  return new Set(drawing.nodes.filter(({ key }) => spare.set(key, (spare.get(key) ?? 0) - 1).get(key) < 0));
}

function drawTree(drawing, other) {
  const { width, height, nodes } = drawing;
  const picture = svgElement("svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": drawing.brackets,
  });
  picture.style.width = `${width / 15}rem`;
  const marked = differences(drawing, other);
  for (const node of nodes) {
    const kind = marked.has(node) ? "differs" : node.leaf ? "leaf" : "";
    if (marked.has(node)) {
      picture.append(
        svgElement("rect", {
          x: node.x - node.width / 2 - 6,
          y: node.y - 15,
          width: node.width + 12,
          height: 21,
          rx: 6,
        }),
      );
    }
    picture.append(svgElement("path", { d: node.branches, class: kind }));
    picture.append(svgElement("text", { x: node.x, y: node.y, class: kind }, node.text));
  }
  return picture;
}

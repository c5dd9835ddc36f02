// Has py-trees-js draw the tree. Its top-down layout would be too wide to read beside the scene,
// so the nodes are placed as an outline.

const NODE = { width: 340, height: 28 };
const PITCH = 40;
const INDENT = 40;
const MARGIN = 10; // px
const KINDS = {
  sequence: { colour: "#FFA500", sign: "→ " },
  selector: { colour: "#00FFFF", sign: "? " },
  parallel: { colour: "#FFFF00", sign: "⇉ " },
  decorator: { colour: "#DDDDDD", sign: "" },
  leaf: { colour: "#555555", sign: "" },
};

console.log = () => {}; // The library logs a dozen lines for each update.

// The library looks for these two names.
var canvas_graph = py_trees.canvas.create_graph();
var canvas_paper = py_trees.canvas.create_paper({ graph: canvas_graph });
canvas_graph.clear(); // its splash screen
canvas_paper.off("blank:mousewheel blank:pointerdown blank:pointermove blank:pointerup blank:pointerdblclick");
let rows = 0;
let lastActive = null;

/** The library writes every text into innerHTML, so each is escaped here. */
function drawTree(nodes, tree, { time, active }) {
  const behaviours = nodes.map(({ name, kind, children }, place) => ({
    id: String(place),
    name: _.escape(KINDS[kind].sign + name),
    colour: KINDS[kind].colour,
    status: _.escape(tree.statuses[place]),
    children: children.map(String),
    data: { Type: kind, Feedback: _.escape(tree.feedback[place]) },
  }));
  const escaped = (pairs) => Object.fromEntries(pairs.map((pair) => pair.map(_.escape)));
  const blackboard = {
    behaviours: { ...nodes.map(({ keys }) => escaped(keys.map((key) => [key, "r"]))) },
    data: escaped(Object.entries(tree.blackboard)),
  };

  canvas_paper.freeze();
  const added = py_trees.canvas.update_graph({
    graph: canvas_graph,
    tree: { timestamp: time, behaviours: { ...behaviours }, visited_path: tree.visited.map(String), blackboard },
  });
  const elements = _.sortBy(canvas_graph.getElements(), (each) => Number(each.get("behaviour_id")));
  if (added.length) arrange(elements, nodes);
  elements.forEach((element, place) => {
    const feedback = behaviours[place].data.Feedback; // whole, where the library would shorten it
    element.set("elided_details", place === active ? `<mark>◀ ${feedback || "active"}</mark>` : feedback);
  });
  canvas_paper.unfreeze();
  if (active !== lastActive) scrollToRow(active);
  lastActive = active;
}

function scrollToRow(place) {
  const frame = document.getElementById("frame");
  const pitch = PITCH * canvas_paper.scale().sy;
  const top = MARGIN + place * pitch;
  frame.scrollTop = _.clamp(frame.scrollTop, top + pitch - frame.clientHeight, top - MARGIN);
}

function arrange(elements, nodes) {
  const depths = [0];
  nodes.forEach(({ children }, place) => {
    children.forEach((child) => (depths[child] = depths[place] + 1));
    const element = elements[place];
    element.resize(NODE.width, NODE.height).position(depths[place] * INDENT, place * PITCH);
    const view = canvas_paper.findViewByModel(element);
    view.listenTo(canvas_paper, "scale translate", view.updateBox);
  });
  for (const link of canvas_graph.getLinks()) {
    const [parent, child] = [link.getSourceElement(), link.getTargetElement()];
    link.source(parent, { anchor: { name: "bottomLeft", args: { dx: INDENT / 3 } }, connectionPoint: { name: "anchor" } });
    link.target(child, { anchor: { name: "left" }, connectionPoint: { name: "anchor" } });
    link.router("normal").vertices([{ x: parent.position().x + INDENT / 3, y: child.getBBox().center().y }]);
  }
  canvas_graph.set("bounding_box", canvas_graph.getBBox());
  rows = nodes.length;
  fit();
}

/** A tree too tall to be read whole scrolls. */
function fit() {
  const room = document.getElementById("frame").clientHeight - MARGIN;
  const scale = _.clamp(room / (rows * PITCH), 0.38, 0.6);
  document.body.style.setProperty("--font", `${24 * scale}px`);
  canvas_paper.setDimensions("100%", Math.floor(rows * PITCH * scale) + MARGIN);
  canvas_paper.scale(scale, scale);
  canvas_paper.translate(MARGIN + 4, MARGIN);
}

onresize = fit;

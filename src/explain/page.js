"use strict";
// Names from the program reach the page only through `append` and `textContent`, never as markup.

const { summary, tree, widest, cycles, branching, outlook } = JSON.parse(document.getElementById("data").textContent);
const nodes = tree.nodes;
const finished = summary.count !== null;
const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}
const code = (text) => element("code", {}, text);
const small = (...children) => element("small", {}, ...children);

function shape(tag, attributes) {
  const made = document.createElementNS(byId("tree").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

// Numbers

const power = (mantissa, exponent) => `${mantissa} × 10${[...String(exponent)].map((d) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[d]).join("")}`;
const percent = (share) => `${Math.round(100 * share)}%`;
const mean = (value) => value.toLocaleString("en", { maximumFractionDigits: 1 });
const counted = (value, noun) => `${amount(value)} ${noun}${value === 1 ? "" : "s"}`;
const sum = (values) => values.reduce((total, value) => total + value, 0);

function amount(value) {
  if (value >= 1e300) return `over ${power(1, 300)}`;
  if (value < 1e12) return Math.round(value).toLocaleString("en");
  return power(...value.toExponential(1).split("e+"));
}

function duration(seconds) {
  if (seconds >= 0.9995) return `${seconds.toFixed(1)} s`;
  return seconds >= 0.0009995 ? `${Math.round(seconds * 1e3)} ms` : `${Math.round(seconds * 1e6)} µs`;
}

function count({ leading_digits: leading, digits }) {
  if (digits === leading.length) return BigInt(leading).toLocaleString("en");
  return `about ${power(`${leading[0]}.${leading.slice(1, 4)}`, digits - 1)}`;
}

// The summary

function showSummary() {
  const verdict = byId("verdict");
  const unreached = summary.nodes - summary.reached;
  const outcome = finished ? "The count finished." : "The count did not finish.";
  verdict.append(element("b", {}, outcome));
  if (finished) verdict.append(branching?.has_answered ? " The branch engine answered." : " The tables answered.");
  if (unreached > 0) {
    verdict.append(` The tables reached ${amount(summary.reached)} of ${counted(summary.nodes, "node")}.`);
  }
  if (finished && !summary.nodes) verdict.append(" Simplification left nothing to decompose.");
  const shares = widest.predicates.map(({ label, definition, vertices }) => [
    element("span", {}, definition && "the hidden atoms ", code(label)),
    sum(vertices),
  ]);
  shares.push(["rules", widest.rule_vertices]);
  const largest = shares.filter((share) => share[1] > 0).sort((a, b) => b[1] - a[1]).slice(0, 2);
  largest.forEach(([label, vertices], rank) => {
    const end = rank + 1 === largest.length ? "." : "";
    verdict.append(rank ? " and " : " The widest bags hold ", label, ` (${percent(vertices / widest.vertices)})${end}`);
  });
  if (cycles.length && cycles[0].work >= 0.25) {
    const [{ atoms, work }] = cycles;
    verdict.append(` A positive cycle of ${counted(atoms, "atom")} is in ${percent(work)} of the work.`);
  }

  if (!finished) {
    const { forecast, known, estimator } = outlook;
    byId("outlook").append(
      forecast ? `The forecast is ${forecast}. ` : "",
      known ? `Known so far: ${known}. ` : "",
      code(estimator),
      " gives bounds and an estimate in a set time.",
    );
  }

  const [simplify, decompose, tables] = summary.seconds.map(duration);
  const branched = branching ? `, branch ${duration(branching.seconds)}` : "";
  const optimum = summary.count?.optimum.join(" ");
  const estimated = nodes.some((node) => node.seconds === null && node.rows === summary.peak_rows);
  const figures = [
    ["Answer sets", finished ? count(summary.count) : "unknown", optimum ? `optimal, at cost ${optimum}` : ""],
    ["Program", counted(summary.atoms, "atom"), counted(summary.rules, "rule")],
    ["Width", amount(summary.width), counted(summary.nodes, "node")],
    ["Largest table", counted(summary.peak_rows, "row"), estimated ? "estimated" : "measured"],
    [
      "Time",
      duration(sum(summary.seconds) + (branching?.seconds ?? 0)),
      `simplify ${simplify}, decompose ${decompose}, tables ${tables}${branched}`,
    ],
  ];
  for (const [name, value, detail] of figures) {
    byId("figures").append(element("div", {}, element("dt", {}, name), element("dd", {}, value, small(detail))));
  }
  byId("estimated-key").hidden = unreached === 0;
  const folded = summary.nodes - nodes.length;
  byId("tree-note").append(
    "Tables flow from left to right. Click a node.",
    folded ? ` Not drawn: ${counted(folded, "cheaper node")}.` : "",
  );
}

// The tree

/** Gives each node a depth and a lane. A longest path runs along one lane, and its branches lie beside it. */
function layOut() {
  for (const node of nodes) {
    node.below = node.children.map((child) => nodes[child]).sort((a, b) => b.height - a.height);
    node.height = 1 + (node.below[0]?.height ?? 0);
    for (const child of node.below) child.parent = node;
  }
  const root = nodes.at(-1);
  // For each side of the trunk and each depth, the outermost lane in use.
  const skylines = [1, -1].map((sign) => ({ sign, lanes: Array(root.height).fill(0) }));
  const pending = [{ first: root, depth: 0, side: null }];
  while (pending.length) {
    const { first, depth, side: inherited } = pending.pop();
    const span = [Math.max(depth - 1, 0), depth + first.height];
    const free = (side) => 1 + Math.max(...side.lanes.slice(...span));
    const side = first === root ? null : (inherited ?? skylines[+(free(skylines[1]) < free(skylines[0]))]);
    const lane = side ? free(side) : 0;
    side?.lanes.fill(lane, ...span);
    // The deepest branch is placed first and so lies innermost: no edges cross.
    for (let node = first, at = depth; node; node = node.below[0], at += 1) {
      Object.assign(node, { depth: at, lane: lane * (side?.sign ?? 0) });
      if (node.below[1]) pending.push({ first: node.below[1], depth: at + 1, side });
    }
  }
}

const greatest = (key) => nodes.reduce((best, node) => (key(node) > key(best) ? node : best));
const view = { zoom: 1, selected: null, holds: null };

function colour(share) {
  const [from, to, part] = share < 0.5 ? ["#f3cf7e", "#ee8434", 2 * share] : ["#ee8434", "#b01f2a", 2 * share - 1];
  return `color-mix(in srgb, ${to} ${percent(part)}, ${from})`;
}

function drawTree() {
  const [svg, viewport] = [byId("tree"), byId("viewport")];
  const [margin, depths] = [26, nodes.at(-1).height - 1];
  const lanes = nodes.map((node) => node.lane);
  const [firstLane, lastLane] = [Math.min(...lanes), Math.max(...lanes)];
  const room = [viewport.offsetWidth - 2 * margin - 16, viewport.offsetHeight - 2 * margin - 16];
  const stepY = Math.min(Math.max((room[1] / Math.max(lastLane - firstLane, 1)) * Math.sqrt(view.zoom), 7), 56);
  const slowest = greatest((node) => node.seconds).seconds || 1;
  const timeShare = (node) => Math.sqrt(node.seconds / slowest);
  // Areas follow the rows, but on a scale that keeps small tables visible beside astronomic estimates.
  const exponent = Math.min(0.5, 6 / Math.log1p(summary.peak_rows));
  const rowShare = (node) => (node.rows / Math.max(summary.peak_rows, 1)) ** exponent;
  const size = byId("size-by").value === "time" ? timeShare : rowShare;
  const largestRadius = Math.min(18, Math.max(11, stepY * 0.6));
  // Each depth gets room for its largest node. If that is too much, nodes shrink and then overlap.
  const columns = Array(depths + 1).fill(0);
  for (const node of nodes) {
    node.radius = 3 + (largestRadius - 3) * size(node);
    columns[node.depth] = Math.max(columns[node.depth], node.radius + 0.5);
  }
  const needed = 2 * sum(columns) - columns[0] - columns[depths];
  const used = [Math.min(room[0], 70 * depths) * view.zoom, (lastLane - firstLane) * stepY];
  const [width, height] = [0, 1].map((axis) => Math.max(used[axis], room[axis]) + 2 * margin);
  const squeeze = Math.min(1, used[0] / needed || 1);
  const spare = Math.max(used[0] - needed, 0) / Math.max(depths, 1);
  const xs = [(width + used[0]) / 2];
  for (let at = 1; at <= depths; at += 1) xs.push(xs[at - 1] - (columns[at - 1] + columns[at]) * squeeze - spare);
  for (const node of nodes) {
    node.x = xs[node.depth];
    node.y = (height - used[1]) / 2 + (node.lane - firstLane) * stepY;
    node.radius = Math.max(node.radius * Math.max(squeeze, 0.3), 2.5);
  }
  const edge = ({ x, y, parent: to }) => `M${x} ${y}Q${to.x} ${y} ${to.x} ${to.y}`;
  svg.replaceChildren(shape("path", { d: nodes.filter((node) => node.parent).map(edge).join("") }));
  svg.setAttribute("width", width);
  svg.setAttribute("height", height);
  // Small nodes last, so that none is buried.
  for (const node of [...nodes].sort((a, b) => b.radius - a.radius)) {
    const circle = shape("circle", { cx: node.x, cy: node.y, r: node.radius, "data-node": node.number });
    if (node.seconds === null) circle.classList.add("estimated");
    else circle.style.fill = colour(timeShare(node));
    circle.classList.toggle("dimmed", view.holds?.(node) === false);
    circle.appendChild(shape("title", {})).textContent = `Node ${node.number}: ${facts(node)}`;
    circle.addEventListener("click", () => select(node));
    svg.append(circle);
  }
  svg.append(shape("circle", { id: "marker" }));
  mark();
}

function mark() {
  const { x, y, radius } = view.selected;
  for (const [name, value] of [["cx", x], ["cy", y], ["r", radius + 3]]) byId("marker").setAttribute(name, value);
}

function reveal(node) {
  const viewport = byId("viewport");
  select(node);
  viewport.scrollTo(node.x - viewport.clientWidth / 2, node.y - viewport.clientHeight / 2);
}

function facts({ size, rows, seconds }) {
  const table = seconds === null ? `${counted(rows, "row")} (estimated)` : `${counted(rows, "row")}, ${duration(seconds)}`;
  return `${amount(size)} ${size === 1 ? "vertex" : "vertices"}, ${table}`;
}

const ROLES = { truth: "truth value", support: "supported yet", unfounded: "on a cycle", rule: "rule" };

function select(node) {
  view.selected = node;
  mark();
  const panel = byId("node");
  panel.replaceChildren(element("h2", {}, `Node ${node.number}`), element("p", {}, facts(node)));
  if (node.folded) {
    const time = node.folded_seconds ? ` (${duration(node.folded_seconds)})` : "";
    panel.append(small(`Folded in below it: ${counted(node.folded, "node")}${time}`));
  }
  const vertices = node.bag.map((index) => tree.vertices[index]);
  const order = new Intl.Collator("en", { numeric: true });
  vertices.sort((a, b) => order.compare(a.name, b.name) || (b.role === "truth") - (a.role === "truth"));
  const groups = [...groupBy(vertices, "group")].sort((a, b) => b[1].length - a[1].length);
  for (const [group, members] of groups) {
    const items = [...groupBy(members, "name")].map(([name, same]) => {
      const dots = same.map(({ role }) => element("i", { className: role, title: ROLES[role] }));
      const { definition } = same[0];
      const className = definition || group === null ? "long" : "";
      return element("li", { className }, code(name), ...dots, definition && small(code(definition)));
    });
    panel.append(element("h3", {}, group === null ? "Rules" : code(group)), element("ul", {}, ...items));
  }
  if (node.size > node.bag.length) {
    panel.append(element("p", { className: "note" }, `And ${amount(node.size - node.bag.length)} more.`));
  }
  panel.scrollTop = 0;
}

function groupBy(items, key) {
  const groups = new Map();
  for (const item of items) groups.set(item[key], [...(groups.get(item[key]) ?? []), item]);
  return groups;
}

function showTree() {
  layOut();
  view.selected = greatest((node) => node.rows);
  const redraw = () => {
    drawTree();
    reveal(view.selected);
  };
  const zoom = (factor) => () => {
    view.zoom = Math.min(Math.max(view.zoom * factor, 1), 16);
    redraw();
  };
  byId("zoom-in").addEventListener("click", zoom(2));
  byId("zoom-out").addEventListener("click", zoom(0.5));
  byId("largest").addEventListener("click", () => reveal(greatest((node) => node.rows)));
  byId("widest").addEventListener("click", () => reveal(greatest((node) => node.size)));
  byId("size-by").addEventListener("change", drawTree);
  byId("viewport").addEventListener("keydown", (event) => {
    const { parent, below } = view.selected;
    const next = { ArrowRight: parent, ArrowLeft: below[0], ArrowUp: below[1], ArrowDown: below[1] }[event.key];
    if (!next) return;
    event.preventDefault();
    reveal(next);
  });
  addEventListener("resize", drawTree);
  redraw();
}

// The causes

function bar(parts, label) {
  const segments = parts.map(([className, share]) => {
    const segment = element("span", { className });
    segment.style.width = `${100 * share}%`;
    return segment;
  });
  return [element("span", { className: "bar" }, ...segments), label];
}

/** A line with `holds` can be clicked to pick out the nodes that it is about. */
function fillTable(id, headings, lines) {
  if (!lines.length) return;
  byId(id).append(element("tr", {}, ...headings.map((heading) => element("th", {}, heading))));
  for (const { cells, holds } of lines) {
    const row = element("tr", {}, ...cells.map((cell) => element("td", {}, ...[cell].flat())));
    byId(id).append(row);
    if (!holds || !nodes.length) continue;
    const pick = () => {
      document.querySelector(".picked")?.classList.remove("picked");
      view.holds = view.holds === holds ? null : holds;
      row.classList.toggle("picked", view.holds !== null);
      drawTree();
    };
    row.tabIndex = 0;
    row.addEventListener("click", pick);
    row.addEventListener("keydown", (event) => event.key === "Enter" && pick());
  }
}

function showCauses() {
  const predicates = widest.predicates.map(({ id, label, definition, vertices }) => ({
    cells: [
      [code(label), definition && small("hidden: ", code(definition))],
      bar(vertices.map((part, role) => [Object.keys(ROLES)[role], part / widest.vertices]), mean(sum(vertices))),
    ],
    holds: (node) => node.predicates.includes(id),
  }));
  if (widest.rule_vertices) {
    predicates.push({
      cells: ["rules", bar([["rule", widest.rule_vertices / widest.vertices]], mean(widest.rule_vertices))],
      holds: (node) => node.bag.some((index) => tree.vertices[index].role === "rule"),
    });
  }
  fillTable("predicates", ["Predicate", "Vertices in a bag"], predicates);
  const hidden = widest.predicates.some(({ definition }) => definition !== null);
  byId("predicates-note").textContent = widest.bags
    ? `Means over the ${counted(widest.bags, "widest bag")}. Click a line to pick out its nodes.${
        hidden ? " Hidden atoms are grouped by their rules; show them with #show to get their names." : ""
      }`
    : "There are no bags.";

  const rules = widest.rules.map(({ pattern, example, rules, longest, reach }) => ({
    cells: [
      [code(pattern), small(code(example))],
      [amount(rules), longest > 5 ? small(`≤ ${amount(longest)} atoms`) : null],
      bar([["reach", reach]], percent(reach)),
    ],
  }));
  fillTable("rules", ["Pattern and example", "Rules", "Reach"], rules);
  byId("rules-note").textContent = rules.length
    ? "Reach is the share of the widest bags' vertices that these rules mention or are."
    : "No rule joins the atoms of the widest bags.";

  const lines = cycles.map(({ id, atoms, predicates, pattern, examples, in_one_bag: inOneBag, work }) => ({
    cells: [
      [
        code(pattern ?? predicates.join(", ")),
        small(`${counted(atoms, "atom")} of `, code(predicates.join(", "))),
        small(code(examples.join(", ") + (atoms > examples.length ? ", ..." : ""))),
      ],
      amount(inOneBag),
      bar([["unfounded", work]], percent(work)),
    ],
    holds: (node) => node.cycles.includes(id),
  }));
  fillTable("cycles", ["Recursion and atoms", "In a bag", "Work"], lines);
  byId("cycles-note").textContent = lines.length
    ? `Work is the share of the ${summary.reached === summary.nodes ? "time" : "rows"} in nodes that hold part of the cycle.${
        summary.cycles > lines.length ? ` These are the costliest of ${amount(summary.cycles)} cycles.` : ""
      }`
    : "None is left after simplification, so no table tracks unfounded sets.";
}

function showBranching({ decisions, conflicts, components, cache_hits: hits, predicates }) {
  const lines = predicates.map(({ label, share }) => ({ cells: [[code(label)], bar([["truth", share]], percent(share))] }));
  fillTable("decisions", ["Predicate", "Decisions"], lines);
  const parts = [[decisions, "decision"], [conflicts, "conflict"], [components, "component"], [hits, "cache hit"]];
  byId("decisions-note").textContent = `${parts.map((part) => counted(...part)).join(", ")}.`;
  byId("branching").hidden = false;
}

showSummary();
showCauses();
if (branching) showBranching(branching);
if (nodes.length) showTree();
else byId("tree-card").hidden = byId("node").hidden = true;

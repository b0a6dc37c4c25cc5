// The page. Its state is `choices`, a map from rows to their values; `show` works all else out from that.

// A group shows this many rows at first, so that a click stays quick in a large program.
const ROWS_AT_ONCE = 500;
// Longer counts of atoms are rounded, unless the reader asks for all digits.
const SHORT_DIGITS = 12;
// A longer total has no commas, and stands in small print below its rounded value.
const GROUPED_DIGITS = 24;

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const circuit = new Circuit(data);
const rows = data.rows, allDigits = byId("digits");
const initial = new Map(data.choices.map(([row, value]) => [rows[row], value]));
const earlier = [];
let choices = new Map(), found = null;

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const title = (row) => row.label ?? row.name;
const spell = ([row, value]) => (value ? "" : "not ") + title(row);
const gateOf = ([row, value]) => (value ? row.gate : row.gate ^ 1);
const listed = (some) => new Intl.ListFormat("en").format(some.map(spell));
const grouped = (digits) => (digits.length > GROUPED_DIGITS ? digits : digits.replace(/\B(?=(\d{3})+$)/g, ","));

function evaluate() {
  const isKept = circuit.allowed([...choices].map(gateOf));
  if (!isKept) return null;
  // What is possible does not depend on the costs: a further choice may bring another optimum.
  const occurs = circuit.occurring(isKept), optimum = circuit.optimize(isKept), counts = circuit.counts(isKept);
  return { isKept, occurs, optimum, counts, total: counts[circuit.root], parts: circuit.marginals(isKept, counts) };
}

// A share is 0% or 100% only if it is so exactly.
function percent(part, total, thousandths) {
  if (part === 0n || part === total) return part ? "100%" : "0%";
  return thousandths < 1 ? "<0.1%" : thousandths > 999 ? ">99.9%" : `${(thousandths / 10).toFixed(1)}%`;
}

function rounded(digits) {
  const [mantissa, exponent] = Number(digits.slice(0, SHORT_DIGITS)).toExponential(2).split("e");
  return `≈ ${mantissa}e${Number(exponent) + digits.length - SHORT_DIGITS}`;
}

// Most of a row stays as it is after a click, and writing to the document is what takes time.
function put(target, property, value) {
  if (target[property] !== value) target[property] = value;
}

function viewOf(row) {
  const buttons = [true, false].map((value) => {
    const properties = { className: `${value}`, ariaLabel: `${title(row)}: ${value}`, onclick: () => pick(row, value) };
    return element("button", properties, `${value}`);
  });
  const [mark, share, part] = ["mark", "share", "part"].map((className) => element("span", { className }));
  const fill = element("i"), name = element("code", { title: row.name }, title(row));
  const cells = [element("span", { className: "name" }, name, mark), element("span", { className: "bar" }, fill)];
  return { item: element("li", {}, ...buttons, ...cells, share, part), buttons, mark, fill, share, part };
}

function showRow(row) {
  const { item, buttons, mark, fill, share, part } = (row.view ??= viewOf(row));
  const can = [true, false].map((value) => Boolean(found?.occurs[gateOf([row, value])]));
  const [count, total] = found ? [found.parts[row.gate], found.total] : [0n, 0n];
  const isOpen = found && !choices.has(row);
  const state = isOpen && !can[0] ? "impossible" : isOpen && !can[1] ? "forced" : "";
  const byCost = count === 0n ? "in no optimal one" : count === total ? "in every optimal one" : "";
  put(item, "className", state);
  put(mark, "textContent", state || (isOpen ? byCost : ""));
  [true, false].forEach((value, side) => {
    put(buttons[side], "ariaPressed", `${choices.get(row) === value}`);
    put(buttons[side], "ariaDisabled", `${!can[side] && !choices.has(row)}`);
  });
  const thousandths = found ? Number((count * 1000000n) / total) / 1000 : 0, digits = count.toString();
  put(fill.style, "width", `${Math.round(thousandths) / 10}%`);
  put(share, "textContent", found ? percent(count, total, thousandths) : "");
  put(part, "textContent", digits.length <= SHORT_DIGITS || allDigits.checked ? grouped(digits) : rounded(digits));
}

function groupOf(heading, members) {
  const list = element("ul"), note = element("small"), more = element("button");
  const open = members.some((row) => row.gate > 1);
  const card = element("details", { open }, element("summary", {}, heading, note), list, more);
  const group = { members, card, list, note, more, open, limit: ROWS_AT_ONCE, shown: [] };
  more.onclick = () => {
    const first = group.limit;
    group.limit += ROWS_AT_ONCE;
    filter();
    group.shown[first].view.buttons[0].focus();
  };
  return group;
}

function filter() {
  const plain = (text) => text.toLowerCase().replace(/\s/g, ""), sought = plain(byId("search").value);
  for (const group of groups) {
    const matches = group.members.filter((row) => plain(`${row.name} ${row.label ?? ""}`).includes(sought));
    group.shown = matches.slice(0, group.limit);
    group.shown.forEach(showRow);
    group.list.replaceChildren(...group.shown.map((row) => row.view.item));
    group.note.textContent = sought ? `${matches.length} of ${group.members.length}` : matches.length;
    group.more.textContent = `Show more (${matches.length - group.shown.length} left)`;
    group.more.hidden = matches.length <= group.limit;
    group.card.hidden = !matches.length;
    group.card.open ||= Boolean(sought);
  }
  byId("nothing").hidden = groups.some((group) => !group.card.hidden);
}

function show() {
  found = evaluate();
  const total = found?.total ?? 0n, optimum = found?.optimum.join(" ");
  const subject = total === 1n ? data.subject.slice(0, -1) : data.subject;
  const digits = total.toString();
  byId("rounded").textContent = digits.length > GROUPED_DIGITS ? rounded(digits) : "";
  byId("count").textContent = grouped(digits);
  byId("subject").textContent = optimum ? `optimal ${subject}, at cost ${optimum}` : subject;
  const chip = (choice) => {
    const onclick = () => {
      pick(...choice);
      byId("undo").focus({ preventScroll: true });
    };
    const properties = { onclick, ariaLabel: `Take back ${spell(choice)}` };
    return element("li", {}, element("button", properties, element("code", {}, spell(choice))));
  };
  const hint = element("li", {}, "Set an atom true or false, and the counts follow.");
  byId("choices").replaceChildren(...(choices.size ? [...choices].map(chip) : [hint]));
  const conflict = found ? [] : circuit.conflict([...choices], gateOf, []);
  byId("reason").textContent = conflict.length ? `None has ${listed(conflict)}.` : "";
  byId("undo").ariaDisabled = !earlier.length;
  byId("clear").ariaDisabled = !choices.size;
  byId("draw").ariaDisabled = !found;
  byId("drawn").hidden = true;
  for (const group of groups) group.shown.forEach(showRow);
}

// Sets a row, or takes it back if it is set so. A choice that would leave nothing is explained instead.
function pick(row, value) {
  const next = new Map(choices), gate = gateOf([row, value]);
  next.delete(row);
  if (choices.get(row) !== value) {
    if (!circuit.allowed([gate, ...[...next].map(gateOf)])) {
      const causes = circuit.conflict([...next], gateOf, [gate]);
      const because = causes.length ? `because of ${listed(causes)}` : "whatever you choose";
      byId("reason").textContent = `${title(row)} cannot be ${value}, ${because}.`;
      return;
    }
    next.set(row, value);
  }
  change(next);
}

function change(next, isUndo = false) {
  if (!isUndo) earlier.push(choices);
  choices = next;
  const address = new URLSearchParams([...choices].map(([row, value]) => [value, row.name])).toString();
  try {
    // Without `none`, an empty address would bring the first choices back.
    history.replaceState(null, "", `#${address || (initial.size ? "none" : "")}`);
  } catch {
    // A frame in a notebook has no address.
  }
  show();
}

// Takes the choices from the address, and says which of its atoms the program lacks.
function followAddress() {
  const byName = new Map(rows.map((row) => [row.name, row]));
  const pairs = [...new URLSearchParams(location.hash.slice(1))].filter(([key]) => key === "true" || key === "false");
  const known = pairs.filter(([, name]) => byName.has(name)).map(([key, name]) => [byName.get(name), key === "true"]);
  choices = location.hash.length > 1 ? new Map(known) : initial;
  show();
  const unknown = pairs.filter(([, name]) => !byName.has(name)).map(([, name]) => name);
  if (unknown.length) byId("reason").append(` The address names atoms that are not here: ${unknown.join(" ")}`);
}

function undo() {
  if (earlier.length) change(earlier.pop(), true);
}

function draw() {
  if (!found) return;
  const held = circuit.sample(found.isKept, found.counts);
  const atoms = groups.flatMap((group) => group.members).filter((row) => held.has(row.gate));
  byId("sample").textContent = atoms.map(title).join(" ") || "(no shown atom)";
  byId("drawn").hidden = false;
  byId("drawn").scrollIntoView({ block: "nearest" });
}

const order = new Intl.Collator("en", { numeric: true }).compare;
const members = new Map();
for (const row of rows) members.get(row.group)?.push(row) ?? members.set(row.group, [row]);
const groups = [...members]
  .map(([heading, some]) => groupOf(heading, some.sort((a, b) => order(a.name, b.name))))
  .sort((a, b) => b.open - a.open);
byId("groups").append(...groups.map((group) => group.card));
byId("search").oninput = filter;
byId("undo").onclick = undo;
byId("clear").onclick = () => choices.size && change(new Map());
byId("draw").onclick = draw;
allDigits.onchange = () => {
  byId("groups").classList.toggle("all-digits", allDigits.checked);
  filter();
};
addEventListener("hashchange", () => {
  earlier.push(choices);
  followAddress();
});
addEventListener("keydown", (event) => {
  if (event.target === byId("search")) return;
  const isUndo = event.key === "z" && (event.ctrlKey || event.metaKey);
  if (isUndo) undo();
  if (event.key === "/") byId("search").focus();
  if (isUndo || event.key === "/") event.preventDefault();
});
followAddress();
filter();

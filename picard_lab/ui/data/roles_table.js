// A row for each column, channel and file, with a menu of the roles that it may have.

const FEW = 8; // up to here there is no need to search
const BATCH = 100; // rows are added as the user scrolls

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function build(root, rows) {
  const { edits } = root;
  // A guess in doubt has no value, so that choosing the same role confirms it.
  const asItIs = (row) => (row.inDoubt ? "" : row.role);
  const edit = (row, role) => (role === asItIs(row) ? edits.delete(row.name) : edits.set(row.name, role));
  const send = () => root.component.setStateValue("edits", [...edits]);

  function line(row) {
    const menu = element("select", { ariaLabel: `Role of ${row.caption}`, disabled: row.allowed.length < 2 && !row.inDoubt });
    if (row.inDoubt) menu.append(new Option(`${row.role}?`, ""));
    menu.append(...row.allowed.map((role) => new Option(role, role)));
    menu.value = edits.get(row.name) ?? asItIs(row);
    const values = row.values.map((value) => element("span", { title: value }, value));
    const made = element(
      "tr",
      {},
      element("th", { scope: "row", title: `A ${row.part}` }, row.caption),
      element("td", {}, menu),
      element("td", {}, row.evidence),
      ...(hasValues ? [element("td", { className: "values" }, ...values)] : []),
    );
    const colour = () => (made.className = edits.has(row.name) ? "edited" : row.inDoubt ? "in-doubt" : "");
    menu.onchange = () => {
      edit(row, menu.value);
      colour();
      send();
    };
    colour();
    return made;
  }

  const hasValues = rows.some((row) => row.values.length);
  const parts = [...new Set(rows.map((row) => row.part))].join(" or ");
  const valuesTitle = rows.some((row) => row.values.length && row.part !== "file") ? "First values" : "Contents";
  const titles = [parts[0].toUpperCase() + parts.slice(1), "Role", "Evidence", ...(hasValues ? [valuesTitle] : [])];
  const head = element("thead", {}, element("tr", {}, ...titles.map((title) => element("th", { scope: "col" }, title))));
  const body = element("tbody");
  const frame = element("div", { className: "frame" }, element("table", {}, head, body));
  const search = element("input", { type: "search", placeholder: "Find a name, role or evidence", ariaLabel: "Find in the roles" });
  const forAll = element("select", { ariaLabel: "Role of all that are listed" });
  const message = element("span", { role: "status" });
  let found = rows;

  const showMore = () => body.append(...found.slice(body.children.length, body.children.length + BATCH).map(line));
  function show() {
    const roles = new Set(found.flatMap((row) => row.allowed));
    const title = new Option(`Set all ${found.length.toLocaleString("en")} to…`, "");
    forAll.replaceChildren(title, ...[...roles].map((role) => new Option(role, role)));
    forAll.disabled = !found.length;
    body.replaceChildren();
    showMore();
  }
  frame.onscroll = () => frame.scrollTop + 3 * frame.clientHeight > frame.scrollHeight && showMore();
  search.oninput = () => {
    const wanted = search.value.trim().toLowerCase();
    found = rows.filter((row) => [row.name, row.role, row.evidence].some((text) => text.toLowerCase().includes(wanted)));
    message.textContent = found.length ? "" : "Nothing matches.";
    show();
  };
  forAll.onchange = () => {
    const role = forAll.value;
    const able = found.filter((row) => row.allowed.includes(role));
    able.forEach((row) => edit(row, role));
    const left = found.length - able.length;
    message.textContent = left ? `${left} cannot have the role “${role}”, and ${left > 1 ? "are" : "is"} unchanged.` : "";
    show();
    send();
  };
  show();
  root.replaceChildren(...(rows.length > FEW ? [element("div", { className: "tools" }, search, forAll, message)] : []), frame);
}

export default function (component) {
  const { parentElement, data } = component;
  const root = parentElement.querySelector(".picard-roles") ?? parentElement.appendChild(element("div", { className: "picard-roles" }));
  root.component = component;
  if (root.dataset.key === component.key) return; // a redraw must not close a menu or lose the place
  root.dataset.key = component.key;
  root.edits = new Map(data.edits);
  build(root, data.rows);
}

// A grid of pictures, each a button. Cards are reused, so a replay's frames do not flicker.

const made = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

const BOX_LABELS = { marked: "Remove", proposed: "Include" };

// Streamlit keeps only the last of several quick messages, so each repeats all that is unanswered.
// Clicks are numbered, so that none is carried out twice.
function toggle(grid, card, on) {
  const number = (grid.pending.at(-1)?.number ?? grid.component.data.answered) + 1;
  grid.pending.push({ name: card.item.name, on, number });
  showState(grid, card);
  sendPending(grid);
}

function sendPending(grid) {
  if (grid.pending.length) grid.component.setTriggerValue("toggles", [...grid.pending]);
}

function showState(grid, card) {
  const { toggles } = grid.component.data;
  const click = grid.pending.findLast((each) => each.name === card.item.name);
  const state = { ...card.item, ...(click && { [toggles]: click.on }) };
  for (const name of Object.keys(BOX_LABELS)) card.classList.toggle(name, state[name]);
  card.querySelector("input").checked = state[toggles];
}

function newCard(grid) {
  const [card, button, label] = [made("div"), made("button", { type: "button" }), made("label")];
  const box = made("input", { type: "checkbox", tabIndex: -1 });
  button.append(made("img", { alt: "" }), made("b"), made("i"), made("span"));
  button.onclick = () => {
    sendPending(grid);
    grid.component.setTriggerValue("click", { name: card.item.name });
    grid.closest("[data-testid=stMain]").scrollTo(0, 0); // where the component's own view begins
  };
  box.onchange = () => toggle(grid, card, box.checked);
  label.append(box, "");
  card.append(button, label);
  grid.append(card);
  return card;
}

function followKey(grid, event) {
  const cards = [...grid.children];
  const place = cards.findIndex((card) => card.contains(document.activeElement));
  const isFree = place >= 0 || !event.target.closest("input, textarea, [role=radiogroup], [role=dialog]");
  if (!isFree || event.ctrlKey || event.metaKey || event.altKey) return;
  const columns = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
  // Up and down scroll the page until a card has the focus.
  const vertical = place < 0 ? {} : { ArrowUp: -columns, ArrowDown: columns };
  const step = { ArrowLeft: -1, ArrowRight: 1, ...vertical }[event.key];
  if (step) cards[place < 0 ? 0 : place + step]?.firstChild.focus();
  else if (event.key.toLowerCase() === "x" && place >= 0 && grid.component.data.toggles)
    toggle(grid, cards[place], !cards[place].querySelector("input").checked);
  else return;
  event.preventDefault();
}

function newGrid(parent) {
  const grid = made("div", { className: "picard-gallery", pending: [] });
  parent.append(grid);
  document.addEventListener("keydown", function listen(event) {
    if (!grid.isConnected) document.removeEventListener("keydown", listen);
    else if (grid.component.data.clicks) followKey(grid, event);
  });
  return grid;
}

export default function (component) {
  const grid = component.parentElement.querySelector(".picard-gallery") ?? newGrid(component.parentElement);
  grid.component = component;
  const { items, clicks, toggles, answered } = component.data;
  grid.pending = grid.pending.filter((click) => click.number > answered);
  while (grid.children.length > items.length) grid.lastChild.remove();
  items.forEach((item, place) => {
    const card = grid.children[place] ?? newCard(grid);
    const [button, label] = card.children;
    const [image, title, chip, caption] = button.children;
    card.item = item;
    button.disabled = !clicks;
    label.hidden = !toggles || (toggles === "proposed" && item.marked);
    label.lastChild.data = BOX_LABELS[toggles] ?? "";
    label.firstChild.ariaLabel = `${label.lastChild.data} ${item.name}`;
    showState(grid, card);
    image.src = item.src;
    // A wide picture, such as a row of brain slices, gets a wider card.
    image.onload = () => grid.classList.toggle("wide", image.naturalWidth > 1.4 * image.naturalHeight);
    title.textContent = item.title;
    chip.textContent = item.chip;
    chip.style.background = item.colour;
    caption.textContent = item.lines.filter(Boolean).join("\n");
  });
}

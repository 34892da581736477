// A grid of pictures, each a button. Cards are reused, so a replay's frames do not flicker.

const made = (tag, properties = {}) => Object.assign(document.createElement(tag), properties);

// Streamlit keeps only the last of several quick messages, so each repeats all that is unanswered.
function mark(grid, card, marked) {
  grid.pending[card.item.title] = { id: card.item.id, marked };
  showMark(card, marked);
  grid.component.setTriggerValue("marks", Object.values(grid.pending));
}

function showMark(card, marked) {
  card.classList.toggle("marked", marked);
  card.querySelector("input").checked = marked;
}

function newCard(grid) {
  const [card, button, label] = [made("div"), made("button", { type: "button" }), made("label")];
  const box = made("input", { type: "checkbox", tabIndex: -1 });
  button.append(made("img", { alt: "" }), made("b"), made("i"), made("span"));
  button.onclick = () => {
    grid.component.setTriggerValue("click", { id: card.item.id });
    grid.closest("[data-testid=stMain]").scrollTo(0, 0); // where the component's own view begins
  };
  box.onchange = () => mark(grid, card, box.checked);
  label.append(box, "Remove");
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
    mark(grid, cards[place], !cards[place].classList.contains("marked"));
  else return;
  event.preventDefault();
}

function newGrid(parent) {
  const grid = made("div", { className: "picard-gallery", pending: {} });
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
  const { items, clicks, toggles } = component.data;
  while (grid.children.length > items.length) grid.lastChild.remove();
  items.forEach((item, place) => {
    const card = grid.children[place] ?? newCard(grid);
    const [button, label] = card.children;
    const [image, title, chip, caption] = button.children;
    card.item = item;
    button.disabled = !clicks;
    label.hidden = !toggles;
    label.firstChild.ariaLabel = `Remove ${item.title}`;
    if (grid.pending[item.title]?.marked === item.marked) delete grid.pending[item.title];
    showMark(card, grid.pending[item.title]?.marked ?? item.marked);
    card.classList.toggle("proposed", item.proposed);
    image.src = item.src;
    // A wide picture, such as a row of brain slices, gets a wider card.
    image.onload = () => grid.classList.toggle("wide", image.naturalWidth > 1.4 * image.naturalHeight);
    title.textContent = item.title;
    chip.textContent = item.chip;
    chip.style.background = item.colour;
    caption.textContent = item.lines.filter(Boolean).join("\n");
  });
}

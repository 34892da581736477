// A grid of pictures, each a button. Cards are reused, so a replay's frames do not flicker.

function newCard(grid) {
  const card = document.createElement("button");
  card.type = "button";
  card.append(...["img", "b", "span"].map((tag) => document.createElement(tag)));
  card.onclick = () => grid.component.setTriggerValue("click", { id: card.item.id });
  grid.append(card);
  return card;
}

export default function (component) {
  let grid = component.parentElement.querySelector(".picard-gallery");
  if (!grid) {
    grid = document.createElement("div");
    grid.className = "picard-gallery";
    component.parentElement.append(grid);
  }
  grid.component = component;
  const { items, clicks } = component.data;
  while (grid.children.length > items.length) grid.lastChild.remove();
  items.forEach((item, place) => {
    const card = grid.children[place] ?? newCard(grid);
    const [image, title, caption] = card.children;
    card.item = item;
    card.disabled = !clicks;
    card.classList.toggle("marked", item.marked);
    image.src = item.src;
    image.alt = "";
    // A wide picture, such as a row of brain slices, gets a wider card.
    image.onload = () => grid.classList.toggle("wide", image.naturalWidth > 1.6 * image.naturalHeight);
    title.textContent = item.title;
    caption.textContent = item.lines.filter(Boolean).join("\n");
  });
}

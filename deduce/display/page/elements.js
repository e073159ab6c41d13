// Making elements. Text is only ever set as text, never parsed as markup.

const byId = (id) => document.getElementById(id);

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function svgElement(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

function counted(number, noun) {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

function percent(share) {
  if (share > 1.0005) return `${share.toPrecision(3)} times`;
  return share > 0 && share < 0.001 ? "<0.1%" : `${Number((100 * share).toFixed(1))}%`;
}

// A button for an item. A click reaches the pane, which finds the item by `data-item`.
function itemButton(number, name, value = "") {
  const button = element("button", "item", element("span", "name", name), element("span", "value", value));
  button.dataset.item = number;
  return button;
}

// Unlike `disabled`, this leaves the keyboard's focus where it is.
function setAvailable(button, available) {
  button.setAttribute("aria-disabled", String(!available));
}

// Scroll a box, and never the page, until a child that it positions is in view.
function reveal(box, child) {
  const above = child.offsetTop < box.scrollTop;
  const below = child.offsetTop + child.offsetHeight > box.scrollTop + box.clientHeight;
  if (above || below) box.scrollTop = child.offsetTop - (box.clientHeight - child.offsetHeight) / 2;
}

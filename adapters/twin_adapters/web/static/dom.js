// Elements are built from nodes, never from markup, so that users' names and comments stay text.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat(Infinity).filter((child) => child || child === 0));
  return element;
}

/** `tag` may carry classes: "div.card.tile". */
export function h(tag, attributes = {}, ...children) {
  const [name, ...classes] = tag.split(".").filter(Boolean);
  return filled(document.createElement(name), { class: classes.join(" ") || null, ...attributes }, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** Changes only what differs, so that scrolling, selections and clicks survive an update. */
export function fill(parent, ...children) {
  patchChildren(parent, h("div", {}, children));
}

function patchChildren(present, wanted) {
  const [olds, news] = [[...present.childNodes], [...wanted.childNodes]];
  olds.slice(news.length).forEach((old) => old.remove());
  news.forEach((node, at) => {
    const old = olds[at];
    if (!old) present.append(node);
    else if (node.nodeType === Node.ELEMENT_NODE && old.cloneNode().isEqualNode(node.cloneNode())) patchChildren(old, node);
    else if (!old.isEqualNode(node)) old.replaceWith(node);
  });
}

/** The error of a refused request carries the server's reason. */
export async function get(path, parameters = []) {
  const response = await fetch(`${path}?${new URLSearchParams(parameters)}`, { signal: AbortSignal.timeout(8000) });
  const content = await response.json();
  if (!response.ok) throw new Error(content.error);
  return content;
}

// Building and updating the page. Text is only ever text: nothing here parses HTML.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * An element. `key` tells it from its siblings across updates.
 * @param {string} tag With classes after dots: `li.row.bad`.
 * @param {Record<string, string | number | boolean | null | (() => unknown)>} attributes
 * @param {(Child | Child[])[]} children
 * @returns {HTMLElement}
 */
export function h(tag, attributes, ...children) {
  const [name = "div", ...classes] = tag.split(".");
  const element = document.createElement(name);
  classes.filter(Boolean).forEach((word) => element.classList.add(word));
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.onclick = value;
    } else if (value !== false && value !== null) {
      element.setAttribute(key === "key" ? "data-key" : key, value === true ? "" : String(value));
    }
  }
  element.append(...nodes(children.flat()));
  return element;
}

/**
 * One of the page's fixed elements.
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 * @returns {T}
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no ${id}`);
  return element;
}

/**
 * Makes a fixed element's children match these. What is unchanged stays, and so do focus and selection.
 * @param {string} id
 * @param {(Child | Child[])[]} children
 */
export function render(id, ...children) {
  updateChildren(byId(id, HTMLElement), nodes(children.flat()));
}

/**
 * @param {Child[]} children
 * @returns {Node[]}
 */
function nodes(children) {
  return children.flatMap((child) => (child ? [typeof child === "string" ? new Text(child) : child] : []));
}

/**
 * @param {Node} node
 * @returns {string}
 */
function identity(node) {
  return `${node.nodeName} ${node instanceof HTMLElement ? (node.dataset.key ?? "") : ""}`;
}

/**
 * @param {Node} parent
 * @param {Node[]} wanted
 */
function updateChildren(parent, wanted) {
  const spare = Map.groupBy(parent.childNodes, identity);
  const result = wanted.map((node) => {
    const old = spare.get(identity(node))?.shift();
    if (old) update(old, node);
    return old ?? node;
  });
  [...spare.values()].flat().forEach((node) => node.remove());
  result.forEach((node, place) => {
    if (parent.childNodes[place] !== node) parent.insertBefore(node, parent.childNodes[place] ?? null);
  });
}

/**
 * @param {Node} old
 * @param {Node} wanted
 */
function update(old, wanted) {
  if (!(old instanceof HTMLElement && wanted instanceof HTMLElement)) {
    if (old.nodeValue !== wanted.nodeValue) old.nodeValue = wanted.nodeValue;
    return;
  }
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  old.onclick = wanted.onclick;
  updateChildren(old, [...wanted.childNodes]);
}

const MARKS = { good: "✓", warn: "▲", bad: "✕", idle: "–" };

/** @typedef {keyof typeof MARKS} Tone */

/**
 * A state in words, with a mark as well as a colour.
 * @param {Tone} tone
 * @param {string} text
 * @returns {HTMLElement}
 */
export function badge(tone, text) {
  return h(`span.badge.${tone}`, {}, h("span", { "aria-hidden": "true" }, MARKS[tone]), text);
}

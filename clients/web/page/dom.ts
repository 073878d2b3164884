// Views build elements afresh, and `show` makes the page match them. Text only ever becomes a text
// node, so no label can be markup.

export type Child = Node | string | false | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined>;

function nodesOf(children: Child[]): (Node | string)[] {
  return children.flatMap((child) =>
    Array.isArray(child) ? nodesOf(child) : child ? [child] : []);
}

function fill<Made extends Element>(made: Made, attributes: Attributes, children: Child[]): Made {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) {
      made.setAttribute(name, value === true ? "" : String(value));
    }
  }
  made.append(...nodesOf(children));
  return made;
}

/** `tag` may end in classes, as in "span.label". */
export function html(tag: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  const [name = "div", ...classes] = tag.split(".");
  const all = { class: classes.join(" ") || undefined, ...attributes };
  return fill(document.createElement(name), all, children);
}

export function svg(name: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

/** A click on it runs the action of that name, with `about` as its data. */
export function button(action: string, text: Child, about: Attributes = {}): HTMLElement {
  return html("button", { "type": "button", "data-action": action, ...about }, text);
}

export function byId<Type extends HTMLElement = HTMLElement>(id: string): Type {
  return document.getElementById(id) as Type;
}

export function field(form: HTMLFormElement, name: string): HTMLInputElement {
  return form.elements.namedItem(name) as HTMLInputElement;
}

function keyOf(node: Node): string {
  const key = node instanceof Element ? node.getAttribute("data-key") : null;
  return `${node.nodeName} ${key ?? ""}`;
}

function update(old: Node, wanted: Node): void {
  if (old.isEqualNode(wanted)) {
    return;
  }
  if (old instanceof Element && wanted instanceof Element) {
    for (const name of old.getAttributeNames().filter((name) => !wanted.hasAttribute(name))) {
      old.removeAttribute(name);
    }
    for (const { name, value } of wanted.attributes) {
      if (old.getAttribute(name) !== value) {
        old.setAttribute(name, value);
      }
    }
    match(old, [...wanted.childNodes]);
  } else {
    old.nodeValue = wanted.nodeValue;
  }
}

function match(parent: Element, wanted: Node[]): void {
  const spare = new Map<string, ChildNode[]>();
  for (const child of parent.childNodes) {
    const alike = spare.get(keyOf(child)) ?? [];
    alike.push(child);
    spare.set(keyOf(child), alike);
  }
  const kept = wanted.map((node) => {
    const old = spare.get(keyOf(node))?.shift();
    if (old) {
      update(old, node);
    }
    return old ?? node;
  });
  for (const child of [...spare.values()].flat()) {
    child.remove();
  }
  let next = parent.firstChild;
  for (const node of kept) {
    if (node === next) {
      next = next.nextSibling;
    } else {
      parent.insertBefore(node, next);
    }
  }
}

/**
 * An element keeps its identity for as long as it keeps its `data-key`, so a button survives a
 * change of its row between press and release, and keeps the focus.
 */
export function show(parent: Element, ...children: Child[]): void {
  const focused = document.activeElement;
  match(parent, [...fill(document.createElement("div"), {}, children).childNodes]);
  if (focused instanceof HTMLElement && focused !== document.activeElement) {
    focused.focus({ preventScroll: true });
  }
}

// Builds the user's drawing, and measures the elements that name points.

import { svg } from "./dom";

/** As ../plan/plan.hpp describes it. */
export type Tree =
  [name: string, attributes: Record<string, string>, ...children: (Tree | string)[]];

export interface Spot {
  x: number;
  y: number;
}

/** An element that names a point. Its coordinates are those of the overlay. */
export interface Figure {
  path: string;
  /** Makes its outline, with these attributes. */
  outline: (attributes: Record<string, string | undefined>) => SVGElement;
  /** The middle of its upper edge; or of its length, if it is an open line. */
  top: Spot;
  isClosed: boolean;
  isBeyondEdge: boolean;
  /** For a line: the spot at a fraction of its length. */
  along?: (fraction: number) => Spot;
}

export interface Drawing {
  /** Its height as a fraction of its width. */
  height: number;
  figures: Figure[];
}

/** The overlay covers the drawing, and is this many units wide whatever the drawing's own are. */
export const overlayWidth = 1000;

function build([name, attributes, ...children]: Tree, sheets: CSSStyleSheet[]): SVGElement {
  if (name === "style") {
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(children.filter((child) => typeof child === "string").join(""));
    sheets.push(sheet);
    return svg("defs");
  }
  const { style, "xml:space": space, ...rest } = attributes;
  const element = svg(name, rest, children.map((child) =>
    (typeof child === "string" ? child : build(child, sheets))));
  // The content policy refuses the attribute, and allows this.
  element.style.cssText = style ?? "";
  if (space) {
    element.setAttributeNS("http://www.w3.org/XML/1998/namespace", "xml:space", space);
  }
  return element;
}

export function pathThrough(spots: Spot[]): string {
  return spots.map(({ x, y }, index) =>
    `${index > 0 ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}`).join("");
}

/** From `from` to `to`, which are fractions of a line's length. */
export function spotsAlong(along: (fraction: number) => Spot, from: number, to: number): Spot[] {
  // The same fractions each time, so that each is measured once.
  const steps = 240;
  const first = Math.ceil(from * steps);
  const between = Array.from({ length: Math.max(Math.ceil(to * steps) - first, 0) },
    (_, step) => (first + step) / steps);
  return [from, ...between, to].map(along);
}

const geometry = "d points x y width height rx ry cx cy r x1 y1 x2 y2".split(" ");

function measure(named: SVGGraphicsElement, frame: DOMRect): Figure | undefined {
  // Editors often wrap a single path in a group.
  const parts = named.querySelectorAll("path, line, polyline, polygon, rect, circle, ellipse, use");
  const element = parts.length === 1 && parts[0] instanceof SVGGeometryElement ? parts[0] : named;
  const onScreen = element.getScreenCTM();
  const box = element.getBoundingClientRect();
  // Such as one on a hidden layer.
  if (!onScreen || box.width + box.height === 0) {
    return undefined;
  }
  const toOverlay = new DOMMatrix().scale(overlayWidth / frame.width)
    .translate(-frame.left, -frame.top);
  const place = (x: number, y: number): Spot => toOverlay.transformPoint({ x, y });
  const figure = {
    path: named.dataset.point ?? "",
    top: place(box.left + box.width / 2, box.top),
    isClosed: true,
    isBeyondEdge: Math.max(frame.left - box.left, box.right - frame.right, frame.top - box.top,
      box.bottom - frame.bottom) > frame.width / 100,
  };
  if (!(element instanceof SVGGeometryElement)) {
    const d = `${pathThrough([place(box.left, box.top), place(box.right, box.top),
      place(box.right, box.bottom), place(box.left, box.bottom)])}Z`;
    return { ...figure, outline: (attributes) => svg("path", { d, ...attributes }) };
  }
  const matrix = toOverlay.multiply(onScreen);
  const shape = Object.fromEntries(geometry.map((name) =>
    [name, element.getAttribute(name) ?? undefined]));
  // Each measurement walks the whole path.
  const measured = new Map<number, Spot>();
  let length: number | undefined;
  const along = (fraction: number): Spot => {
    length ??= element.getTotalLength();
    const spot = measured.get(fraction) ??
      matrix.transformPoint(element.getPointAtLength(length * fraction));
    measured.set(fraction, spot);
    return spot;
  };
  const isClosed = !["path", "line", "polyline"].includes(element.localName) ||
    Math.hypot(along(0).x - along(1).x, along(0).y - along(1).y) < 0.01;
  return {
    ...figure,
    along,
    isClosed,
    top: isClosed ? figure.top : along(0.5),
    outline: (attributes) =>
      svg(element.localName, { ...shape, transform: matrix.toString(), ...attributes }),
  };
}

/** Puts it into `host`, which must be on the screen. Its styles and IDs stay in there. */
export function draw(tree: Tree, host: HTMLElement): Drawing {
  const sheets: CSSStyleSheet[] = [];
  const root = build(tree, sheets) as SVGSVGElement;
  const shadow = host.shadowRoot ?? host.attachShadow({ mode: "open" });
  shadow.adoptedStyleSheets = sheets;
  shadow.replaceChildren(root);
  if (!root.hasAttribute("viewBox")) {
    root.setAttribute("viewBox", `0 0 ${root.width.baseVal.value} ${root.height.baseVal.value}`);
  }
  const { width, height } = root.viewBox.baseVal;
  if (!(width > 0 && height > 0)) {
    throw new Error("its viewBox has no area");
  }
  root.style.cssText += ";display:block!important;width:100%!important;height:auto!important";
  const frame = root.getBoundingClientRect();
  const named = [...shadow.querySelectorAll("[data-point]")];
  return {
    height: height / width,
    figures: named.flatMap((element) =>
      (element instanceof SVGGraphicsElement && measure(element, frame)) || []),
  };
}

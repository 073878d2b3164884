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
  /** Its outline, as the `d` of a path. */
  outline: string;
  /** The middle of its upper edge. */
  top: Spot;
  isClosed: boolean;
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

/** Evenly from `from` to `to`, which are fractions of a line's length. */
export function spotsAlong(along: (fraction: number) => Spot, from: number, to: number): Spot[] {
  const steps = Math.ceil((to - from) * 240);
  return Array.from({ length: steps + 1 }, (_, step) => along(from + (to - from) * step / steps));
}

function measure(element: SVGGraphicsElement, frame: DOMRect): Figure | undefined {
  const matrix = element.getScreenCTM();
  const box = element.getBoundingClientRect();
  // Such as one on a hidden layer.
  if (!matrix || box.width + box.height === 0) {
    return undefined;
  }
  const place = (x: number, y: number): Spot => ({
    x: (x - frame.left) * overlayWidth / frame.width,
    y: (y - frame.top) * overlayWidth / frame.width,
  });
  const figure = {
    path: element.dataset.point ?? "",
    top: place(box.left + box.width / 2, box.top),
    isClosed: true,
  };
  if (!(element instanceof SVGGeometryElement)) {
    const corners = [place(box.left, box.top), place(box.right, box.top),
      place(box.right, box.bottom), place(box.left, box.bottom)];
    return { ...figure, outline: `${pathThrough(corners)}Z` };
  }
  const total = element.getTotalLength();
  const along = (fraction: number): Spot => {
    const { x, y } = element.getPointAtLength(total * fraction).matrixTransform(matrix);
    return place(x, y);
  };
  const [start, end] = [along(0), along(1)];
  const isClosed = Math.hypot(start.x - end.x, start.y - end.y) < 0.01;
  let outline: string | undefined;
  return {
    ...figure,
    along,
    isClosed,
    top: isClosed ? figure.top : along(0.5),
    // Most elements are quiet and never need one.
    get outline(): string {
      return outline ??= pathThrough(spotsAlong(along, 0, 1)) + (isClosed ? "Z" : "");
    },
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

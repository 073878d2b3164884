// The signs on the plan, with the name of each place where there is room for it.

import { html } from "./dom";
import { overlayWidth, type Spot } from "./drawing";
import { attributesOf, isWrong, type Look, rankOf, signOf, states } from "./looks";

export interface Flag {
  key: string;
  at: Spot;
  /** A quiet one shows a reading, and has no sign. */
  look: Look;
  text: string;
  why: string;
}

interface Box {
  left: number;
  right: number;
  top: number;
}

const ruler = document.createElement("canvas").getContext("2d");
/** With more, names would hide the plan. */
const mostNamed = 40;

/** `sheet` is the drawing's size on the screen. No name covers a sign or a more urgent name. */
export function flagsOf(flags: Flag[], sheet: DOMRect): HTMLElement[] {
  const { fontSize, fontFamily } = getComputedStyle(document.documentElement);
  const rem = parseFloat(fontSize);
  const [size, gap] = [1.45 * rem, 0.55 * rem];
  if (ruler) {
    ruler.font = `600 ${0.9 * rem}px ${fontFamily}`;
  }
  const placed = flags.sort((a, b) => rankOf(a.look) - rankOf(b.look)).map((flag) => {
    const scale = sheet.width / overlayWidth;
    const [x, y] = [flag.at.x * scale, flag.at.y * scale];
    const left = Math.min(Math.max(x - size / 2, 0), sheet.width - size);
    const beside = y < size + gap ? y + gap : y - gap - size;
    const top = Math.min(Math.max(beside, 0), sheet.height - size);
    return { flag, sign: { left, right: left + size, top } };
  });
  const taken: Box[] = placed.map(({ sign }) => sign);
  const isFree = (box: Box): boolean => box.left >= 0 && box.right <= sheet.width &&
    taken.every((other) => other.right <= box.left || box.right <= other.left ||
      Math.abs(other.top - box.top) >= size);

  return placed.map(({ flag: { key, look, text, why }, sign }, index) => {
    const isReading = look.state === "quiet";
    const width = (): number => (ruler?.measureText(text).width ?? Infinity) + rem;
    const room = !isWrong(look) || index >= mostNamed ? undefined : [
      { ...sign, left: sign.right, right: sign.right + width() },
      { ...sign, left: sign.left - width(), right: sign.left },
    ].find(isFree);
    taken.push(...room ? [room] : []);
    return html("div.flag", {
      ...attributesOf(look), "data-key": key, "data-x": sign.left, "data-y": sign.top,
      "data-side": room && room.left < sign.left && "left",
      "title": [text, states[look.state].word, why].filter(Boolean).join(": "),
    }, !isReading && signOf(look), (isReading || room) && html("span.name", {}, text));
  });
}

/** Apart from making them, since the content policy refuses a style attribute. */
export function position(overlay: HTMLElement): void {
  for (const flag of overlay.querySelectorAll<HTMLElement>(".flag")) {
    flag.style.left = `${flag.dataset.x ?? 0}px`;
    flag.style.top = `${flag.dataset.y ?? 0}px`;
  }
}

// What needs a person, and the keys that act on it.

import { tell } from "./commands";
import { button, byId, type Child, html, show } from "./dom";
import { attributesOf, lookOf, signOf } from "./looks";
import { type Alarm, awaitsAck, isBlind, stretchOfCause } from "./rows";
import { type Scene, Shown } from "./scene";
import { signatureOf } from "./seen";
import { clock, length, nameOf } from "./words";

/** Nobody has read a row that came under their finger less than this ago. */
const reactionMs = 600;
const buttonHeight = 36;
const mostNamed = 3;

const stateWords: Record<Alarm["state"], string> = {
  unacknowledged: "ALARM",
  alarm: "ALARM",
  acknowledged: "Acknowledged, still in alarm",
  cleared: "Ended, not acknowledged",
  ended: "Ended",
  down: "BLIND",
  stale: "BLIND",
  trouble: "TROUBLE",
  unknown: "Not heard yet",
};

function causesOf(alarm: Alarm): Child {
  const cause = alarm.cause && nameOf(stretchOfCause(alarm));
  const all = (alarm.in_alarm ?? []).map(nameOf);
  const names = all.filter((name) => name !== cause);
  const lead = names.length < all.length ? "Also" : "In alarm now";
  const more = names.length > mostNamed ? ` and ${names.length - mostNamed} more` : "";
  const why = alarm.why?.replace(`${alarm.cause ?? alarm.point}: `, "")
    .replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase());
  return [
    cause && html("p.cause", {}, cause + alarm.mishap),
    why && html("p", {}, why),
    names.length > 0 && html("p", {}, `${lead}: ${names.slice(0, mostNamed).join("; ")}${more}`),
  ];
}

function buttonsOf(alarm: Alarm, scene: Scene): Child {
  const zone = scene.isOperator ? scene.rows.zone.get(alarm.zone ?? "") : undefined;
  const about = {
    "data-zone": alarm.zone, "data-label": nameOf(alarm), "data-count": alarm.count,
    "disabled": !scene.isLive,
  };
  const make = (action: string, text: string, key: string, more = {}): HTMLElement =>
    button(action, text, { ...about, "data-key": action, "aria-keyshortcuts": key, ...more });
  const isSounding = ["unacknowledged", "acknowledged"].includes(alarm.state) &&
    !alarm.silenced && !alarm.cut_off;
  const isNews = !alarm.zone || isBlind(alarm);
  return [
    zone && awaitsAck(alarm) && make("ack", "Acknowledge", "A", { class: "main" }),
    isNews && alarm.state !== "unknown" && !scene.seen.has(alarm) &&
      make("seen", "Seen", "A", { "data-signature": signatureOf(alarm), "class": "main" }),
    zone?.allow.includes("silence") && isSounding && make("silence", "Silence", "S"),
    zone?.allow.includes("bypass") && make("bypass", "Bypass…", "B"),
  ];
}

export class AlarmList {
  readonly shown = new Shown(50);
  private readonly box = byId("alarms");
  /** Of each row: where its buttons are, and when they last took the place of another's. */
  private places: { point: string; buttons: number; arrivedAt: number }[] = [];
  private chosen: string | undefined;
  private isChosenByHand = false;
  private choiceMovedAt = -Infinity;

  render(scene: Scene): void {
    const alarms = this.shown.of(scene.alarms);
    this.choose(alarms);
    const hidden = this.shown.hidden(scene.alarms);
    const ended = scene.alarms.filter((alarm) => alarm.state === "ended");
    show(this.box,
      html("h2", {}, "Alarms"),
      alarms.length === 0 &&
        html("p.empty", {}, scene.isLive ? "Nothing needs attention." : "Not known."),
      html("ol", {}, alarms.map((alarm) => this.row(alarm, scene))),
      html("div.bar", {},
        hidden > 0 &&
          button("more-alarms", `Show more (${hidden} less urgent)`, { "data-key": "more" }),
        ended.length > 1 && button("seen-ended", `Mark the ${ended.length} ended as seen`)),
      html("p.keys", {}, scene.isOperator
        ? "Keys: ↑ ↓ choose · A acknowledge · S silence · B bypass · M mute · 1 to 4 views"
        : "Keys: ↑ ↓ choose · A seen · M mute · 1 to 4 views"));
    this.noteMoves();
  }

  move(step: number): void {
    const index = this.places.findIndex(({ point }) => point === this.chosen) + step;
    this.chosen = this.places[Math.max(index, 0)]?.point ?? this.chosen;
    this.isChosenByHand = true;
    this.choiceMovedAt = -Infinity;
  }

  reveal(): void {
    this.box.querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  }

  /** Presses the chosen row's button for that key, if the row is in sight. */
  press(key: string): void {
    const row = this.box.querySelector("[aria-current]");
    const target = row?.querySelector<HTMLElement>(`[aria-keyshortcuts="${key}"]`);
    if (!row || !target) {
      return;
    }
    const { left, top, width, height } = row.getBoundingClientRect();
    if (!row.contains(document.elementFromPoint(left + width / 2, top + height / 2))) {
      this.reveal();
      tell("The chosen alarm was out of sight. Look at it, and press the key again.");
    } else if (performance.now() - this.choiceMovedAt < reactionMs) {
      tell("The list has just changed. Look, and press the key again.");
    } else {
      target.click();
    }
  }

  /** Whether a click may have been meant for the row that was there a moment ago. */
  isMisaimed(target: Element, event: MouseEvent): boolean {
    const point = target.closest("#alarms li")?.getAttribute("data-key");
    const arrivedAt = this.places.find((place) => place.point === point)?.arrivedAt ?? -Infinity;
    return event.detail > 0 && performance.now() - arrivedAt < reactionMs;
  }

  /** A row has moved if it now stands where another's buttons were. */
  private noteMoves(): void {
    const now = performance.now();
    const isPointerNear = this.box.matches(":hover") || matchMedia("(pointer: coarse)").matches;
    const before = this.places;
    this.places = [...this.box.querySelectorAll("li")].map((row) => {
      const [point, top] = [row.dataset.key ?? "", row.offsetTop];
      const buttons = row.querySelector<HTMLElement>(".buttons")?.offsetTop ?? top;
      const hasTakenAPlace = isPointerNear && before.some((other) =>
        other.point !== point && Math.abs(other.buttons - buttons) < buttonHeight);
      const arrivedAt = before.find((other) => other.point === point)?.arrivedAt ?? -Infinity;
      return { point, buttons, arrivedAt: hasTakenAPlace ? now : arrivedAt };
    });
  }

  private choose(alarms: Alarm[]): void {
    const now = performance.now();
    // The choice stays with its alarm for as long as that asks for anything.
    const kept = alarms.find((alarm) => alarm.point === this.chosen);
    this.isChosenByHand &&= kept !== undefined;
    if (!kept || !(this.isChosenByHand || awaitsAck(kept))) {
      const next = (alarms.find(awaitsAck) ?? kept ?? alarms[0])?.point;
      this.choiceMovedAt = this.chosen && next !== this.chosen ? now : this.choiceMovedAt;
      this.chosen = next;
    }
  }

  private row(alarm: Alarm, scene: Scene): HTMLElement {
    const look = lookOf(alarm);
    const since = alarm.since === null ? undefined : Date.parse(alarm.since);
    const facts = [
      alarm.priority === "life" ? "LIFE SAFETY" : `${alarm.priority} priority`,
      since !== undefined && `${length(scene.now - since)} ago, ${clock(since, scene.now)}`,
      !isBlind(alarm) && alarm.count !== undefined && `count ${alarm.count}`,
      alarm.silenced && "siren silenced",
      alarm.cut_off && "siren timed out",
    ].filter(Boolean);
    return html("li", {
      ...attributesOf(look), "data-key": alarm.point,
      "aria-current": alarm.point === this.chosen && "true",
    },
    signOf(look),
    html("div.what", {},
      html("h3", { title: alarm.point }, nameOf(alarm), " ",
        html("span.state", {}, stateWords[alarm.state])),
      causesOf(alarm),
      html("p.facts", {}, facts.join(" · "))),
    html("div.buttons", {}, buttonsOf(alarm, scene)));
  }
}

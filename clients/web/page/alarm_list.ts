// What needs a person, and the keys that act on it.

import { tell } from "./commands";
import { button, byId, type Child, html, show } from "./dom";
import { attributesOf, lookOf, signOf } from "./looks";
import { type Alarm, awaitsAck, isBlind, isWithin, type Named, stretchOfCause } from "./rows";
import { type Scene, Shown } from "./scene";
import { callsOf, signaturesOf } from "./seen";
import { clock, length, nameOf } from "./words";

/** Nobody has read a row that came under their finger less than this ago. */
export const reactionMs = 600;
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

function lineOf(lead: string, sources: Named[]): Child {
  const more = sources.length > mostNamed ? ` and ${sources.length - mostNamed} more` : "";
  return sources.length > 0 &&
    html("p", {}, `${lead}: ${sources.slice(0, mostNamed).map(nameOf).join("; ")}${more}`);
}

function causesOf(alarm: Alarm): Child {
  const cause = stretchOfCause(alarm);
  const { in_alarm: now = [], trail = [], blind = [] } = alarm;
  const others = now.filter(({ point }) => point !== cause.point || alarm.cause_stale);
  const told = alarm.cause_stale ? now : [cause, ...now];
  const earlier = trail.filter((one) => ![...told, ...trail].some((other) =>
    other !== one && isWithin(one.point, other.point)));
  // The reason stands right below the source that it is about, and then need not name it.
  const subject = [alarm.cause_stale ? alarm.cause : "", blind.length === 1 ? blind[0]?.point : ""]
    .find((point) => point && alarm.why?.startsWith(`${point}: `));
  const why = alarm.why && html("p", {}, alarm.why.slice(subject ? subject.length + 2 : 0)
    .replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()));
  const isOfCause = alarm.cause_stale === true && subject === alarm.cause;
  return [
    alarm.cause && html("p.cause", {}, nameOf(cause) + alarm.mishap),
    isOfCause && why,
    lineOf(others.length < now.length ? "Also" : "In alarm now", others),
    lineOf("Earlier", earlier),
    lineOf("Blind", blind.filter(({ point }) => !alarm.cause_stale || point !== alarm.cause)),
    !isOfCause && why,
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
  const unseen = callsOf(alarm).filter((call) =>
    call.kind !== "to-acknowledge" && !scene.seen.has(call));
  return [
    zone && awaitsAck(alarm) && make("ack", "Acknowledge", "A", { class: "main" }),
    unseen.length > 0 && make("seen", "Seen", "A",
      { "data-signatures": signaturesOf(unseen).join("\n"), "class": "main" }),
    zone?.allow.includes("silence") && isSounding && make("silence", "Silence", "S"),
    zone?.allow.includes("bypass") && make("bypass", "Bypass…", "B"),
  ];
}

export class AlarmList {
  readonly shown = new Shown(50);
  /** Those that have a row. */
  listed: Alarm[] = [];
  /** When each zone's count last rose while it was listed. */
  private readonly risenAt = new Map<string, number>();
  private readonly box = byId("alarms");
  /** Of each row: where its buttons are, and when they last took the place of another's. */
  private places: { point: string; buttons: number; arrivedAt: number }[] = [];
  private chosen: string | undefined;
  private isChosenByHand = false;
  private choiceMovedAt = -Infinity;

  render(scene: Scene): void {
    const alarms = this.shown.of(scene.alarms);
    for (const { point, count } of alarms) {
      if (this.listed.some((before) => before.point === point && before.count !== count)) {
        this.risenAt.set(point, performance.now());
      }
    }
    this.listed = alarms;
    this.choose(alarms);
    const hidden = this.shown.hidden(scene.alarms);
    const ended = alarms.filter((alarm) => alarm.state === "ended");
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
      this.isChosenByHand &&= key !== "A";
    }
  }

  /**
   * A warning, if the count that a button has was too new to have been read. Refusing the press
   * would leave a zone that chatters with no way to acknowledge it.
   */
  tooNewToHaveRead({ zone, count }: DOMStringMap): string {
    const alarm = this.listed.find((one) => one.zone === zone && String(one.count) === count);
    const age = performance.now() - (this.risenAt.get(alarm?.point ?? "") ?? -Infinity);
    return alarm && age < reactionMs
      ? "A further alarm came just as you pressed, and is acknowledged too: " +
        nameOf(stretchOfCause(alarm)) + alarm.mishap
      : "";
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
    // Unless the arrows have chosen, it is the most urgent that waits for a person.
    const kept = alarms.find((alarm) => alarm.point === this.chosen);
    this.isChosenByHand &&= kept !== undefined;
    if (!this.isChosenByHand) {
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

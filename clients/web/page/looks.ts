// How each place of the site should look. The list of alarms decides what is an alarm, so a key
// switch that is on is not red, and an input that a zone inverts is red when it is clear.

import { html } from "./dom";
import { type Alarm, bitsIn, plain, type Priority, type Rows } from "./rows";

/** The worst first. Each has a colour, and a sign and a word that do without it. */
export const states = {
  alarm: { sign: "!", word: "ALARM" },
  acknowledged: { sign: "✓", word: "Acknowledged" },
  blind: { sign: "?", word: "BLIND" },
  ended: { sign: "!", word: "Alarm ended" },
  bypassed: { sign: "–", word: "Bypassed" },
  disarmed: { sign: "–", word: "Disarmed" },
  on: { sign: "●", word: "On" },
  quiet: { sign: "", word: "Quiet" },
};
export type State = keyof typeof states;

export interface Look {
  state: State;
  priority?: Priority;
}

export interface Stretch extends Look {
  first: number;
  last: number;
}

const ranks = Object.keys(states);
export const quiet: Look = { state: "quiet" };

export function rankOf(look: Look): number {
  return ranks.indexOf(look.state);
}

export function worst(...looks: (Look | false | undefined)[]): Look {
  return looks.reduce<Look>((a, b) => (b && rankOf(b) < rankOf(a) ? b : a), quiet);
}

export function isWrong(look: Look): boolean {
  return rankOf(look) <= rankOf({ state: "ended" });
}

export function lookOf(alarm: Alarm): Look {
  const state = ({
    unacknowledged: "alarm", alarm: "alarm", acknowledged: "acknowledged", cleared: "ended",
    ended: "ended", down: "blind", stale: "blind", trouble: "blind", unknown: "blind",
  } as const)[alarm.state];
  return { state, priority: alarm.priority };
}

/** What the style sheet goes by. */
export function attributesOf(look: Look): Record<string, string | undefined> {
  return { "data-state": look.state, "data-priority": look.priority };
}

export function signOf(look: Look): HTMLElement {
  const { sign, word } = states[look.state];
  return html("span.sign", { ...attributesOf(look), "role": "img", "aria-label": word }, sign);
}

/** Neighbours are one stretch. */
export function stretchesOf(bits: number[], look: Look): Stretch[] {
  const stretches: Stretch[] = [];
  for (const bit of bits) {
    const last = stretches.at(-1);
    if (last?.last === bit - 1) {
      last.last = bit;
    } else {
      stretches.push({ ...look, first: bit, last: bit });
    }
  }
  return stretches;
}

/** Overlapping and neighbouring stretches as one, with the worst of their looks. */
export function clustered(stretches: Stretch[]): Stretch[] {
  const clusters: Stretch[] = [];
  for (const one of [...stretches].sort((a, b) => a.first - b.first)) {
    const last = clusters.at(-1);
    if (last && one.first <= last.last + 1) {
      const { state, priority } = worst(last, one);
      Object.assign(last, { state, priority, last: Math.max(last.last, one.last) });
    } else {
      clusters.push({ ...one });
    }
  }
  return clusters;
}

export function numbersOf({ first, last }: Stretch): string {
  return first === last ? `${first}` : `${first}-${last}`;
}

export class Looks {
  /** The worst at or below each path. */
  private readonly below = new Map<string, Look>();
  private readonly whole = new Map<string, Look>();
  private readonly outOfService = new Map<string, Look>();
  private readonly bits = new Map<string, Stretch[]>();

  constructor(private readonly rows: Rows, alarms: Alarm[]) {
    for (const alarm of alarms) {
      this.addAlarm(alarm);
    }
    for (const zone of rows.zone.values()) {
      const isWhole = zone.bypasses.some((bypass) => !bypass.source);
      const look: Look = { state: zone.disarmed && !isWhole ? "disarmed" : "bypassed" };
      if (zone.out_of_service) {
        this.add(`zone/${zone.zone}`, look);
      }
      const sources = isWhole || zone.disarmed ? zone.sources : [];
      sources.forEach((source) => this.addSource(plain(source), look));
      for (const { source } of zone.bypasses) {
        this.addSource(plain(source ?? ""), { state: "bypassed" });
      }
    }
  }

  of(path: string): Look {
    // A seal or a panel's detector is out of service with the summary that it is behind.
    const link = /^([^/]+)\/(?:seals|\d+\/[^/]+\/\d+)\//.exec(path)?.[1];
    const summaries = link ? ["tampered", "missing", "alarm"] : [];
    return worst(this.below.get(path), ...summaries.map((name) =>
      this.outOfService.get(`${link ?? ""}/${name}`)));
  }

  /** Of a bit set from `first` to `last`, the worst last, as they should be drawn. */
  along(point: string, first: number, last: number, set: number[], isBlind: boolean): Stretch[] {
    const whole = this.whole.get(point);
    const stretches = [
      ...this.bits.get(point) ?? [],
      ...stretchesOf(set, { state: "on" }),
      ...whole ? [{ ...whole, first, last }] : [],
    ].map((one) => ({ ...one, first: Math.max(one.first, first), last: Math.min(one.last, last) }))
      .filter((one) => one.first <= one.last)
      .sort((a, b) => rankOf(b) - rankOf(a));
    // Beneath the rest: where an alarm was still shows on a cable that has been cut since.
    return isBlind ? [{ state: "blind", first, last }, ...stretches] : stretches;
  }

  private addAlarm(alarm: Alarm): void {
    const look = lookOf(alarm);
    // A device that is blind says so itself, and its neighbours on the link are not.
    if (look.state !== "blind" || alarm.zone) {
      this.add(alarm.point, look);
    }
    for (const { point } of look.state === "blind" ? [] : alarm.in_alarm ?? []) {
      this.addSource(point, look);
    }
    for (const { point } of alarm.trail ?? []) {
      this.addSource(point, { ...look, state: "ended" });
    }
    // The summary `missing` names no seal, so the causes must.
    for (const { point } of [...alarm.trail ?? [], { point: alarm.cause ?? "" }]) {
      const seal = point.replace(/\/present$/, "");
      if (seal !== point && this.rows.record.get(seal)?.why) {
        this.add(point, look);
      }
    }
  }

  /** A zone that another follows has a look of its own. */
  private addSource(path: string, look: Look): void {
    if (path && !path.startsWith("zone/")) {
      this.add(path, look);
      if (!isWrong(look)) {
        this.outOfService.set(path, look);
      }
    }
  }

  private add(path: string, look: Look): void {
    const bits = bitsIn(path);
    if (bits) {
      const stretches = this.bits.get(bits.set) ?? [];
      stretches.push({ ...look, first: bits.first, last: bits.last });
      this.bits.set(bits.set, stretches);
    } else {
      this.whole.set(path, worst(this.whole.get(path), look));
    }
    const parts = path.split("/");
    const above = parts.map((_, index) => parts.slice(0, index + 1).join("/"));
    // A detector's `alarm` also shows on the summary `fire/alarm`.
    const summary = isWrong(look) && !bits ? [`${parts[0] ?? ""}/${parts.at(-1) ?? ""}`] : [];
    for (const each of [...above, ...summary]) {
      this.below.set(each, worst(this.below.get(each), look));
    }
  }
}

// What somebody at this screen has seen, or has only muted. That stands in for an acknowledgement
// where none can be given: outside the zones, and for a viewer. It changes nothing on the site.

import { type Alarm, awaitsAck, isBlind } from "./rows";

/** A browser may refuse storage, and the page must go on. */
export function recall(key: string): string {
  try {
    return localStorage.getItem(key) ?? "";
  } catch {
    return "";
  }
}

export function remember(key: string, value: string): void {
  try {
    localStorage.setItem(key, value);
  } catch {
    // It then lasts until the page is loaded again.
  }
}

/** One reason to sound. A new alarm at the same place, or a further dead sensor, is another. */
export interface Call {
  signature: string;
  kind: "to-acknowledge" | "alarm" | "blind";
}

export function callsOf(alarm: Alarm): Call[] {
  const call = (kind: Call["kind"], what: string | number): Call =>
    ({ kind, signature: `${alarm.point} ${kind} ${what}` });
  // A source that reports a fault is in trouble without being blind.
  const sources = alarm.blind?.length === 0 ? ["a fault"] : alarm.blind?.map((one) => one.point);
  const blind = sources ?? (isBlind(alarm) && alarm.state !== "unknown" ? [alarm.state] : []);
  return [
    ...awaitsAck(alarm) ? [call("to-acknowledge", alarm.count ?? 0)] : [],
    ...["alarm", "ended"].includes(alarm.state) ? [call("alarm", alarm.since ?? "")] : [],
    ...blind.map((source) => call("blind", source)),
  ];
}

/** A set of signatures that outlasts a reload of the page. */
export class Marks {
  private signatures: Set<string>;

  constructor(private readonly key: string) {
    this.signatures = new Set(recall(key).split("\n"));
  }

  has(call: Call): boolean {
    return this.signatures.has(call.signature);
  }

  add(signatures: string[]): void {
    if (signatures.some((signature) => !this.signatures.has(signature))) {
      this.keep([...this.signatures, ...signatures]);
    }
  }

  /** So that a device that fails again sounds again. */
  forgetAllBut(calls: Call[]): void {
    const left = calls.filter((call) => this.has(call));
    if (left.length < this.signatures.size) {
      this.keep(signaturesOf(left));
    }
  }

  private keep(signatures: string[]): void {
    this.signatures = new Set(signatures);
    remember(this.key, signatures.join("\n"));
  }
}

export function signaturesOf(calls: Call[]): string[] {
  return calls.map((call) => call.signature);
}

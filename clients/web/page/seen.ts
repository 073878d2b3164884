// What somebody at this screen has seen. It stands in for an acknowledgement where none can be
// given: outside the zones, and for a viewer. It changes nothing on the site.

import { type Alarm, isBlind } from "./rows";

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

/** A new alarm at the same place has another. */
export function signatureOf(alarm: Alarm): string {
  return `${alarm.point} ${isBlind(alarm) ? alarm.state : alarm.count ?? alarm.since ?? ""}`;
}

export class Seen {
  private signatures = new Set(recall("seen").split("\n"));

  has(alarm: Alarm): boolean {
    return this.signatures.has(signatureOf(alarm));
  }

  add(signatures: string[]): void {
    this.keep([...this.signatures, ...signatures]);
  }

  /** So that a device that fails again sounds again. */
  forgetAllBut(alarms: Alarm[]): void {
    const left = alarms.map(signatureOf).filter((signature) => this.signatures.has(signature));
    if (left.length < this.signatures.size) {
      this.keep(left);
    }
  }

  private keep(signatures: string[]): void {
    this.signatures = new Set(signatures);
    remember("seen", signatures.join("\n"));
  }
}

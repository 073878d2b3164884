// Decides what the page sounds for, and what a person may stop it with.

import { type Alarm, awaitsAck } from "./rows";
import { type Call, callsOf, Marks, signaturesOf } from "./seen";
import { Sound } from "./sound";

export class Attention {
  readonly seen = new Marks("seen");
  private readonly muted = new Marks("muted");
  private readonly sound = new Sound();
  private calls: Call[] = [];
  private isOperator = false;
  /** While the page is out of date. `armed` means that the slow tone has been set to begin. */
  private outage: "unarmed" | "armed" | "muted" = "unarmed";

  /** Returns the alarms without the ended ones that have been seen. */
  take(alarms: Alarm[], isOperator: boolean, isLive: boolean): Alarm[] {
    const all = alarms.flatMap(callsOf);
    if (isLive) {
      this.seen.forgetAllBut(all);
      this.muted.forgetAllBut(all);
      // The zone's own alarm sounds for those, and acknowledging it answers them too.
      this.seen.add(signaturesOf(alarms.filter(awaitsAck).flatMap(callsOf)
        .filter((call) => call.kind === "blind")));
    }
    this.isOperator = isOperator;
    this.calls = all.filter((call) =>
      !this.isMutable(call) || !(this.seen.has(call) || this.muted.has(call)));
    return alarms.filter((alarm) =>
      alarm.state !== "ended" || !callsOf(alarm).every((call) => this.seen.has(call)));
  }

  isBlocked(): boolean {
    return this.sound.isBlocked();
  }

  canMute(isLive: boolean): boolean {
    return isLive ? this.calls.some((call) => this.isMutable(call)) : this.outage === "armed";
  }

  mute(isLive: boolean): void {
    if (isLive) {
      this.muted.add(signaturesOf(this.calls.filter((call) => this.isMutable(call))));
    } else {
      this.outage = "muted";
      this.sound.play("none");
    }
  }

  /** While the page is out of date, an alarm sounds on, and the slow tone joins it. */
  sounds(freshForMs: number, awaitsFirstLogin: boolean): void {
    if (freshForMs > 0) {
      const tone = this.calls.some((call) => call.kind !== "blind") ? "alarm"
        : this.calls.length > 0 ? "fault" : "none";
      this.sound.play(tone, freshForMs);
      this.outage = "armed";
    } else if (awaitsFirstLogin) {
      this.sound.play("none");
      this.outage = "unarmed";
    } else if (this.outage === "unarmed") {
      this.sound.play("none", 0);
      this.outage = "armed";
    }
  }

  /** An operator stops a zone's alarm only by acknowledging it. */
  private isMutable(call: Call): boolean {
    return !this.isOperator || call.kind !== "to-acknowledge";
  }
}

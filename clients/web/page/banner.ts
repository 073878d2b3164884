// What stands above every view: the site's state in a line, and whether the page can be believed.

import type { Attention } from "./attention";
import { button, byId, html, show } from "./dom";
import { attributesOf, type Look, lookOf, signOf } from "./looks";
import { type Alarm, awaitsAck, isBlind } from "./rows";
import type { Scene } from "./scene";
import type { Stream } from "./stream";
import { openTabs, tooManyTabs } from "./tabs";
import { clock, count, length } from "./words";

let deadMan: Animation | undefined;

/**
 * Covers the page unless it is called again in time. The browser runs an animation of opacity apart
 * from the page's script, so this works even when that hangs.
 */
export function holdDeadMan(freshForMs: number): void {
  const before = deadMan;
  deadMan = freshForMs > 0
    ? byId("dead-man").animate({ opacity: [0, 1] },
      { delay: freshForMs + 300, duration: 50, fill: "forwards" })
    : undefined;
  before?.cancel();
}

function summaryOf(alarms: Alarm[]): { look: Look; text: string }[] {
  const group = (
    has: (alarm: Alarm) => boolean, text: (number: number) => string, look?: Look,
  ): { look: Look; text: string }[] => {
    const members = alarms.filter(has);
    return members[0] ? [{ look: look ?? lookOf(members[0]), text: text(members.length) }] : [];
  };
  const more = alarms.some(awaitsAck) ? "more " : "";
  return [
    ...group(awaitsAck, (n) => `${n} to acknowledge`),
    ...group(({ state }) => state === "alarm" || state === "acknowledged",
      (n) => `${n} ${more}in alarm`),
    ...group((alarm) => isBlind(alarm) || alarm.blind !== undefined,
      (n) => `${n} blind or in trouble`, { state: "blind" }),
    ...group(({ state }) => state === "ended", (n) => `${count(n, "alarm")} ended`),
  ];
}

export function renderBanner(scene: Scene, stream: Stream, sound: Attention): void {
  const { isLive, now } = scene;
  const { lastLive, hello } = stream;
  const outage = lastLive === undefined ? "NOT LIVE" : "OUT OF DATE";
  document.body.dataset.live = String(isLive);
  show(byId("outage-title"), !isLive && outage);
  show(byId("outage-why"), !isLive && [stream.whyOutOfDate(),
    lastLive !== undefined && ` New alarms cannot show here. Last live at ${clock(lastLive, now)}.`,
  ]);

  const summary = summaryOf(scene.alarms);
  document.title = `${isLive ? summary[0]?.text ?? "No alarms" : outage} · rtio`;
  show(byId("summary"), isLive && (summary.length === 0 ? html("span.calm", {}, "No alarms")
    : summary.map(({ look, text }) =>
      html("a", { ...attributesOf(look), href: "#/alarms" }, signOf(look), text))));

  const user = stream.needsLogin ? undefined : hello?.user;
  show(byId("tools"),
    sound.canMute(isLive) &&
      button("mute", "Mute", { "data-key": "mute", "class": "main", "aria-keyshortcuts": "M" }),
    html("span.clock", {}, isLive ? `Live ${clock(now)}`
      : lastLive !== undefined && `${length(now - lastLive)} old`),
    user !== undefined &&
      html("bdi.who", {}, user ? `${user} (${hello?.role ?? ""})` : "Read-only"),
    button("theme", document.documentElement.dataset.theme === "night" ? "Day" : "Night",
      { "data-key": "theme" }),
    user && button("log-out", "Log out", { "data-key": "log-out" }));

  const memory = scene.rows.service?.memory_trouble;
  show(byId("notices"),
    sound.isBlocked() && !stream.needsLogin && html("p", { id: "no-sound" },
      html("b", {}, "No sound. "), "The browser has blocked it. Tap or press any key to allow it."),
    openTabs() >= tooManyTabs && html("p", {}, html("b", {}, "Commands may not get through. "),
      `The console is open in ${openTabs()} tabs of this browser. Close some.`),
    memory && html("p", {}, html("b", {}, "A restart may forget alarms. "),
      `rtiod's memory: ${memory}.`));
}

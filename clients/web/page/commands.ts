// Sends an operator's command, and tells them what came of it.

import { button, byId, html, show } from "./dom";
import { errorOf } from "./stream";

/** rtiod ends a command within 10 s. */
const limitMs = 12_000;
const goodNewsMs = 4000;
let fading: number | undefined;

export function post(route: string, body: unknown): Promise<Response> {
  return fetch(`api/${route}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(limitMs),
  });
}

/** Bad news stays until it is closed. No other news replaces it. */
export function tell(text: string, isBad = false, forMs = goodNewsMs): void {
  const box = byId("outcome");
  if (!isBad && text && box.querySelector(".bad")) {
    return;
  }
  clearTimeout(fading);
  show(box, text &&
    html(isBad ? "p.bad" : "p", {}, text, isBad && button("close-outcome", "Close")));
  fading = isBad || !text ? undefined : setTimeout(() => tell(""), forMs);
}

/** Returns what went wrong; empty if it is done. */
export async function command(
  zone: string, name: string, values: Record<string, string | undefined>,
): Promise<string> {
  try {
    const response = await post("commands", {
      target: `zone/${zone}`, command: name, arguments: values,
    });
    if (!response.ok) {
      // A proxy that gave up waiting does not know what became of it.
      const verdict = [502, 504].includes(response.status) ? "Not confirmed" : "Not done";
      return `${verdict}: ${await errorOf(response)}`;
    }
    const { outcome, reason } = await response.json() as { outcome: string; reason?: string };
    return outcome === "done" ? ""
      : `${outcome === "unconfirmed" ? "Not confirmed" : "Not done"}: ${reason ?? outcome}`;
  } catch {
    return "Not confirmed: no answer came, so it may or may not have been done";
  }
}

const past: Record<string, string> = {
  ack: "Acknowledged", silence: "Siren silenced", restore: "Back in service",
};

/**
 * For a button that has the zone, its label, and the count or source that it was drawn with.
 * `warning` takes the place of the good news.
 */
export function act(name: string, about: DOMStringMap, warning = ""): void {
  const { zone = "", label = zone, count, source } = about;
  tell("");
  tell(`Sending: ${label}`, false, limitMs);
  void command(zone, name, { count, source }).then((problem) => {
    const bad = problem || warning;
    tell(bad ? `${label}. ${bad}` : `${past[name] ?? name}: ${label}`, bad !== "");
  });
}

// The journal's episodes along an axis of time, with a lane for each place.

import { html, svg } from "./dom";
import type { Named } from "./rows";
import { clock, nameOf } from "./words";

/** A line of `rtio-journal report --json`. */
export interface Episode extends Named {
  kind: "alarm" | "outage" | "bypass" | "source";
  start: string;
  end: string | null;
  cause?: string;
  cause_label?: string;
  cause_stale?: boolean;
  source?: string;
  source_label?: string;
  /** Null while nobody has; absent if it takes no acknowledgement. */
  acknowledged?: string | null;
  user?: string;
  uid?: number;
  by?: string;
  note?: string;
  alarms?: number;
}

const mostLanes = 12;
const width = 1000;
/** Each kind has its own height within a lane, and so needs no colour. */
const rows = { alarm: [0, 8], outage: [9, 5], bypass: [15, 3], source: [0, 0] };

export function timelineOf(episodes: Episode[], from: number, until: number): HTMLElement {
  // It leaves out the time before the first, so that a busy minute is not one dot in a long night.
  const first = Math.min(...episodes.map((episode) => Date.parse(episode.start)));
  const since = Math.max(from, first - Math.max((until - first) / 20, 1000));
  const lanes = new Map<string, Episode[]>();
  for (const episode of episodes) {
    const lane = lanes.get(nameOf(episode)) ?? [];
    lane.push(episode);
    lanes.set(nameOf(episode), lane);
  }
  const busiest = [...lanes].sort((a, b) => b[1].length - a[1].length);
  if (busiest.length > mostLanes) {
    const rest = busiest.splice(mostLanes - 1);
    busiest.push([`${rest.length} other places`, rest.flatMap(([, lane]) => lane)]);
  }
  const xOf = (time: string | null): number =>
    Math.round(width * Math.min(Math.max(((time ? Date.parse(time) : until) - since) /
      (until - since), 0), 1));
  const barsOf = (lane: Episode[], kind: Episode["kind"]): SVGElement => {
    const [top = 0, height = 0] = rows[kind];
    const bars = new Set(lane.filter((episode) => episode.kind === kind).map((episode) => {
      const left = Math.min(xOf(episode.start), width - 5);
      return `M${left} ${top}H${Math.max(xOf(episode.end), left + 5)}v${height}H${left}Z`;
    }));
    return svg("path", { class: kind, d: [...bars].join("") });
  };
  return html("div.timeline", {},
    busiest.map(([name, lane]) => [
      html("span", { title: name }, name),
      svg("svg",
        { "viewBox": `0 0 ${width} 18`, "preserveAspectRatio": "none", "aria-hidden": "true" },
        barsOf(lane, "alarm"), barsOf(lane, "outage"), barsOf(lane, "bypass")),
    ]),
    html("span"),
    html("div.axis", {}, [since, (since + until) / 2, until].map((time) =>
      html("span", {}, clock(time, until)))),
    html("p.facts", {}, "In each lane: alarms above, outages in the middle, bypasses below."));
}

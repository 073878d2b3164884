// One latency histogram, against the window that its protocol allows.

import { html, svg } from "./dom";
import { signOf } from "./looks";
import { latency } from "./words";

export interface Histogram {
  name: string;
  count: number;
  /** 0 if there is none. */
  window_ns: number;
  p50_ns: number;
  p99_ns: number;
  max_ns: number;
  buckets: [below_ns: number, count: number][];
}

const titles: Record<string, string> = {
  timer_lateness: "How late rtiod wakes",
  reply_time: "How long devices take to reply",
  ack_delay: "How long rtiod takes to acknowledge",
};
const [width, height] = [300, 60];

/** The axis is logarithmic, from 1 µs to 10 s. */
function xOf(nanoseconds: number): number {
  return Math.min(Math.max(Math.log10(nanoseconds / 1e3) / 7, 0), 1) * width;
}

export function isOverWindow(histogram: Histogram): boolean {
  return histogram.window_ns > 0 && histogram.max_ns > histogram.window_ns;
}

export function chartOf(histogram: Histogram): HTMLElement {
  const { name, window_ns: window, buckets } = histogram;
  const tallest = Math.log1p(Math.max(...buckets.map(([, count]) => count), 1));
  const margin = window - histogram.max_ns;
  const verdict = window === 0 ? "" : margin >= 0
    ? `${latency(margin)} to spare in a window of ${latency(window)}`
    : `${latency(-margin)} OVER its window of ${latency(window)}`;
  return html("figure", { "data-key": name },
    html("figcaption", {}, titles[name] ?? name),
    svg("svg", { "viewBox": `-12 -12 ${width + 24} ${height + 28}`, "aria-hidden": "true" },
      buckets.map(([below, count]) => {
        const tall = Math.max(height * Math.log1p(count) / tallest, 2);
        return svg("rect", {
          x: xOf(below) - 2, y: height - tall, width: 2, height: tall,
          class: window > 0 && below > window * 1.125 ? "over" : undefined,
        });
      }),
      svg("path", { d: `M0 ${height}H${width}`, class: "axis" }),
      [1e3, 1e5, 1e7, 1e9].map((tick) =>
        svg("text", { x: xOf(tick), y: height + 13 }, latency(tick))),
      window > 0 && [
        svg("path", { d: `M${xOf(window)} 0V${height}`, class: "window" }),
        svg("text", { x: xOf(window), y: -3 }, "window"),
      ]),
    html("p", {}, histogram.count === 0 ? "Nothing has been measured yet."
      : `median ${latency(histogram.p50_ns)} · 99% ${latency(histogram.p99_ns)} · ` +
        `worst ${latency(histogram.max_ns)}`),
    histogram.count > 0 &&
      html("p", {}, isOverWindow(histogram) && signOf({ state: "blind" }), verdict));
}

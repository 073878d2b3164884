// Times, lengths and names, for people.

import type { Named } from "./rows";

const timeOfDay = new Intl.DateTimeFormat(undefined, { timeStyle: "medium", hourCycle: "h23" });
const withDay = new Intl.DateTimeFormat(undefined, {
  month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", hourCycle: "h23",
});

/** With its day, unless that is the day of `now`. */
export function clock(time: number, now = time): string {
  const isToday = new Date(time).toDateString() === new Date(now).toDateString();
  return (isToday ? timeOfDay : withDay).format(time);
}

export function length(milliseconds: number): string {
  const seconds = Math.max(Math.round(milliseconds / 1000), 0);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  if (hours >= 48) {
    return `${Math.floor(hours / 24)} days`;
  }
  return hours > 0 ? `${hours} h ${minutes % 60} min`
    : minutes > 0 ? `${minutes} min` : `${seconds} s`;
}

export function latency(nanoseconds: number): string {
  const [size, unit] =
    nanoseconds >= 1e9 ? [1e9, "s"] : nanoseconds >= 1e6 ? [1e6, "ms"] : [1e3, "µs"];
  return `${Number((nanoseconds / size).toPrecision(3))}\u00a0${unit}`;
}

export function count(number: number, one: string, many = `${one}s`): string {
  return `${number.toLocaleString()} ${number === 1 ? one : many}`;
}

/** By its label and what in it has tripped, as in "East fence, cell A17"; or else by its path. */
export function nameOf({ point, label }: Named): string {
  if (!label) {
    return point.replace(/^zone\//, "");
  }
  const [, set, bits] = /\/([a-z_]+)\/(\d+(?:-\d+)?)$/.exec(point) ?? [];
  if (set && bits) {
    const cable = /^cable_(.)$/.exec(set)?.[1]?.toUpperCase();
    const cells = bits.includes("-") ? "cells" : "cell";
    return `${label}, ${cable ? `${cells} ${cable}${bits}` : `${set} ${bits}`}`;
  }
  const [, field] = /\/(tamper(?:ed)?|missing|trouble|\w+_(?:fault|alarm|trap))$/.exec(point) ?? [];
  return field && !point.startsWith("zone/") ? `${label}, ${field.replaceAll("_", " ")}` : label;
}

export function matches(wanted: string, ...texts: (string | undefined)[]): boolean {
  return texts.some((text) => text?.toLowerCase().includes(wanted.trim().toLowerCase()));
}

// The site as rtio-web last told it. The server's half is in ../site/.

export type Priority = "life" | "high" | "medium" | "low";
export type Value = null | boolean | number | string | number[];

export interface Named {
  point: string;
  label?: string;
}

/** A line of `rtioctl --json alarms`, and what the server remembers of it. */
export interface Alarm extends Named {
  state: "unacknowledged" | "acknowledged" | "cleared" | "alarm" | "ended" | "down" | "stale"
    | "trouble" | "unknown";
  priority: Priority;
  since: string | null;
  cause?: string;
  cause_label?: string;
  cause_stale?: boolean;
  mishap: string;
  why?: string;
  zone?: string;
  count?: number;
  silenced?: boolean;
  cut_off?: boolean;
  in_alarm?: Named[];
  /** The sources that have tripped since the zone was last acknowledged. */
  trail?: Named[];
  /** Of a zone in trouble: its sources that are blind. */
  blind?: Named[];
}

/** A line of `rtioctl --json zones`. */
export interface Zone {
  zone: string;
  label?: string;
  state: string | null;
  quality: string;
  count: number;
  disarmed: boolean;
  out_of_service: boolean;
  bypasses: { source?: string; label?: string; ends: string }[];
  sources: string[];
  allow: string[];
}

export interface Cable {
  name: string;
  cells: number;
  set: number[];
  blind?: boolean;
}

/** A link, device, seal or detector. */
export interface SiteRecord {
  kind: "link" | "device" | "seal" | "detector";
  label: string;
  /** Why it may not tell of an alarm; empty if it would. */
  why: string;
  conditions: string[];
  cables: Cable[];
}

/** What an element of the plan names. */
export interface Place {
  /** Without the bits that were named. */
  point: string;
  label: string;
  why: string;
  wrong?: boolean;
  value?: Value;
  text?: string;
  /** The first of the bits, and how many. `first` is 0 for anything but a bit set. */
  first?: number;
  count?: number;
}

export interface Service {
  links: string[];
  is_realtime: boolean;
  config_current: boolean;
  memory_trouble: string;
  /** The plan's version; empty if there is no plan. */
  plan: string;
}

export type Changes = [key: string, row: unknown][];

export class Rows {
  service: Service | undefined;
  readonly alarm = new Map<string, Alarm>();
  readonly zone = new Map<string, Zone>();
  readonly record = new Map<string, SiteRecord>();
  readonly place = new Map<string, Place>();
  private order: string[] = [];

  /** The most urgent first. */
  alarms(): Alarm[] {
    return this.order.flatMap((point) => this.alarm.get(point) ?? []);
  }

  apply(changes: Changes): void {
    for (const [key, row] of changes) {
      const colon = key.indexOf(":");
      if (key === "service") {
        this.service = (row ?? undefined) as Service | undefined;
      } else if (key === "order") {
        this.order = (row ?? []) as string[];
      } else {
        const table = key.slice(0, colon) as "alarm" | "zone" | "record" | "place";
        const rows: Map<string, unknown> = this[table];
        if (row === null) {
          rows.delete(key.slice(colon + 1));
        } else {
          rows.set(key.slice(colon + 1), row);
        }
      }
    }
  }
}

export function awaitsAck(alarm: Alarm): boolean {
  return alarm.state === "unacknowledged" || alarm.state === "cleared";
}

export function isBlind(alarm: Alarm): boolean {
  return ["down", "stale", "trouble", "unknown"].includes(alarm.state);
}

/** The set, and the first and last bit, of a path that ends in `/N` or `/N-M`. */
export function bitsIn(path: string): { set: string; first: number; last: number } | undefined {
  const [, set, first, last] = /^(.*)\/(\d+)(?:-(\d+))?$/.exec(path) ?? [];
  return set ? { set, first: Number(first), last: Number(last ?? first) } : undefined;
}

/** Whether two paths are the same, or the second has all the bits of the first. */
export function isWithin(path: string, other: string): boolean {
  const [inner, outer] = [bitsIn(path), bitsIn(other)];
  return path === other || (inner !== undefined && inner.set === outer?.set &&
    outer.first <= inner.first && inner.last <= outer.last);
}

/** The cause, with the cells beside it that have tripped too. */
export function stretchOfCause(alarm: Alarm): Named {
  const { cause = "", in_alarm: now = [], trail = [] } = alarm;
  const around = [...now, ...trail].find(({ point }) => point !== cause && isWithin(cause, point));
  return { point: alarm.cause_stale ? cause : around?.point ?? cause, label: alarm.cause_label };
}

/** A zone's source without the mark that inverts it. */
export function plain(source: string): string {
  return source.replace(/^!/, "");
}

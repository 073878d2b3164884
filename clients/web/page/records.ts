// The links with their devices, seals and detectors, for the schematic and the health view.

import { type Look, rankOf, worst } from "./looks";
import type { SiteRecord } from "./rows";
import type { Scene } from "./scene";

export interface Member extends SiteRecord {
  path: string;
  look: Look;
}

export interface Link {
  own: Member;
  members: Member[];
  /** The worst of them all. */
  look: Look;
}

const byPath = new Intl.Collator("en", { numeric: true });

/** In the order of the site file. */
export function linksOf(scene: Scene): Link[] {
  const links = new Map<string, Link>();
  const memberAt = (path: string, record: SiteRecord): Member => ({
    ...record, path, look: worst(scene.looks.of(path), record.why !== "" && { state: "blind" }),
  });
  for (const name of scene.rows.service?.links ?? []) {
    const record = scene.rows.record.get(name);
    if (record) {
      const own = memberAt(name, record);
      links.set(name, { own, members: [], look: own.look });
    }
  }
  for (const [path, record] of scene.rows.record) {
    const link = links.get(path.slice(0, path.indexOf("/")));
    if (link && path.includes("/")) {
      const member = memberAt(path, record);
      link.members.push(member);
      link.look = worst(link.look, member.look);
    }
  }
  return [...links.values()];
}

/** In their usual order. If there are more than `most`, the quietest are left out. */
export function mostTelling<Item extends { look: Look }>(items: Item[], most: number): Item[] {
  const kept = new Set([...items].sort((a, b) => rankOf(a.look) - rankOf(b.look)).slice(0, most));
  return items.filter((item) => kept.has(item));
}

export function sorted(members: Member[]): Member[] {
  return members.sort((a, b) => byPath.compare(a.path, b.path));
}

/** Such as "tamper" or "low battery". */
export function conditionsOf(member: Member): string[] {
  return [...new Set(member.conditions)].map((condition) => condition.replaceAll("_", " "));
}

export function titleOf(member: Member): string {
  return member.label || member.path;
}

// All that a view is drawn from.

import type { Looks } from "./looks";
import type { Alarm, Rows } from "./rows";
import type { Marks } from "./seen";

export interface Scene {
  rows: Rows;
  /** The most urgent first, without the ended ones that have been seen. */
  alarms: Alarm[];
  looks: Looks;
  seen: Marks;
  /** If not, a view must not say that all is well. */
  isLive: boolean;
  isOperator: boolean;
  /** The server's time of day. */
  now: number;
}

/** What each `data-action` does, with the data of its button. */
export type Actions = Record<string, (about: DOMStringMap) => void>;

/** A long list shows its beginning, and more on request. */
export class Shown {
  private limit: number;

  constructor(private readonly step: number) {
    this.limit = step;
  }

  of<Item>(items: Item[]): Item[] {
    return items.slice(0, this.limit);
  }

  hidden(items: unknown[]): number {
    return Math.max(items.length - this.limit, 0);
  }

  more(): void {
    this.limit += this.step;
  }
}

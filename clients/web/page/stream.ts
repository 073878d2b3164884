// Follows /api/console, and knows at each moment whether the rows can be believed. They are not
// until a pulse says so, and only for a moment after it.

import { type Changes, Rows } from "./rows";

/** Rows older than this are out of date. A pulse comes every 250 ms. */
const freshMs = 1500;
/** A connection that is silent or late for this long is replaced. */
const patienceMs = 2500;
const retryMs = 500;
/** How much the two computers' clocks may differ in pace. */
const drift = 0.001;

interface Hello {
  user: string;
  role: "viewer" | "operator";
  page: string;
  stamp: number;
}

interface Pulse {
  as_of: number;
  time: string;
  problem: string;
}

async function* eventsOf(
  body: ReadableStream<Uint8Array>, onBytes: () => void,
): AsyncGenerator<[name: string, data: unknown]> {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let unread = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    onBytes();
    const events = (unread + decoder.decode(chunk.value, { stream: true })).split("\n\n");
    unread = events.pop() ?? "";
    for (const event of events) {
      const end = event.indexOf("\n");
      yield [event.slice("event: ".length, end), JSON.parse(event.slice(end + "\ndata: ".length))];
    }
  }
}

/** The message of a response that is not `ok`. */
export async function errorOf(response: Response): Promise<string> {
  const body = await response.json().catch(() => ({})) as { error?: string };
  return body.error ?? `the server answered ${response.status}`;
}

export class Stream {
  rows = new Rows();
  hello: Hello | undefined;
  needsLogin = false;
  /** The server's time of day when the rows were last known to be right. */
  lastLive: number | undefined;

  private problem = "Connecting to rtio-web.";
  /** By performance.now(), as all times here are. */
  private freshUntil = 0;
  private patientUntil = 0;
  /** The least that our clock has been ahead of a stamp, which is when it came with no delay. */
  private lead = 0;
  private leadAt = 0;
  /** How far the time of day was ahead of that clock, which stands still while a laptop sleeps. */
  private epoch = Date.now() - performance.now();
  private serverAhead = 0;
  private connection = new AbortController();

  constructor(private readonly onNews: (hasNewRows: boolean) => void) {}

  async run(): Promise<never> {
    for (;;) {
      this.connection = new AbortController();
      const problem = await this.follow().catch(() => "rtio-web or the network does not answer.");
      this.lapse(problem);
      this.onNews(this.needsLogin);
      await new Promise((wake) => setTimeout(wake, this.needsLogin ? 2 * retryMs : retryMs));
    }
  }

  /** For how many milliseconds more the rows may be believed; 0 if they may not. */
  freshFor(): number {
    const now = performance.now();
    if (Math.abs(Date.now() - now - this.epoch) > 1000) {
      // What is still on its way may be from before the sleep.
      this.epoch = Date.now() - now;
      this.lapse("This computer has been asleep, or its clock was set.");
      this.connection.abort();
    } else if (now > this.patientUntil) {
      this.connection.abort();
    }
    return Math.max(this.freshUntil - now, 0);
  }

  whyOutOfDate(): string {
    return this.problem || "rtio-web or the network does not answer in time.";
  }

  /** The server's time of day, since a wall screen's own clock is often wrong. */
  now(): number {
    return Date.now() + this.serverAhead;
  }

  private lapse(problem: string): void {
    this.problem = problem;
    this.freshUntil = 0;
  }

  /** Returns why it has ended. */
  private async follow(): Promise<string> {
    this.patientUntil = performance.now() + patienceMs;
    const { signal } = this.connection;
    const response = await fetch("api/console", { signal });
    this.needsLogin = response.status === 401;
    if (this.needsLogin) {
      this.rows = new Rows();
      return this.hello ? "Your login has ended." : "Log in to see the site.";
    }
    if (!response.ok || !response.body) {
      return `No connection: ${await errorOf(response)}.`;
    }
    // The old rows stay on the screen, marked as out of date, until the new ones are whole.
    const rows = new Rows();
    let hasNewRows = true;
    const onBytes = (): void => {
      // All the rows of a large site may take a while. After them, only a timely pulse counts.
      if (rows !== this.rows) {
        this.patientUntil = performance.now() + patienceMs;
      }
    };
    for await (const [name, data] of eventsOf(response.body, onBytes)) {
      this.freshFor();
      signal.throwIfAborted();
      if (name === "hello") {
        this.greet(data as Hello);
      } else if (name === "rows") {
        rows.apply(data as Changes);
        hasNewRows = true;
      } else {
        this.rows = rows;
        this.takePulse(data as Pulse);
        this.onNews(hasNewRows);
        hasNewRows = false;
      }
    }
    return "rtio-web has closed the connection.";
  }

  private greet(hello: Hello): void {
    if (this.hello && this.hello.page !== hello.page) {
      location.reload();
    }
    this.hello = hello;
    this.leadAt = performance.now();
    this.lead = this.leadAt - hello.stamp;
  }

  private takePulse(pulse: Pulse): void {
    const now = performance.now();
    this.lead = Math.min(this.lead + (now - this.leadAt) * drift, now - pulse.as_of);
    this.leadAt = now;
    const age = now - pulse.as_of - this.lead;
    if (pulse.problem) {
      this.lapse(`${pulse.problem}.`);
    } else {
      this.problem = "";
      this.freshUntil = now + freshMs - age;
    }
    if (pulse.problem || age < freshMs) {
      this.patientUntil = now + patienceMs;
    }
    if (this.freshUntil > now) {
      this.lastLive = Date.parse(pulse.time);
      this.serverAhead = this.lastLive - Date.now();
    }
  }
}

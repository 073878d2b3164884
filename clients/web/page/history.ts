// The journal's report.

import { Asker } from "./asker";
import { tell } from "./commands";
import { button, byId, type Child, field, html, show } from "./dom";
import { type Scene, Shown } from "./scene";
import { errorOf } from "./stream";
import { type Episode, timelineOf } from "./timeline";
import { clock, count, length, nameOf } from "./words";

interface Report {
  /** It has at most this many records of each kind. */
  most: number;
  notes: string[];
  records: Episode[];
}

const form = byId<HTMLFormElement>("filters");
const kindWords = { alarm: "Alarm", outage: "Outage", bypass: "Bypass", source: "" };

function rangeAt(now: number): [since: number, until: number] {
  const hours = Number(field(form, "hours").value);
  const given = (name: string): number => (hours ? NaN : Date.parse(field(form, name).value));
  const until = given("until") || now;
  return [given("since") || until - (hours || 24) * 3_600_000, until];
}

function queryAt(now: number): string {
  const [since, until] = rangeAt(now);
  const inSeconds = (time: number): string => `${new Date(time).toISOString().slice(0, 19)}Z`;
  return new URLSearchParams({
    since: inSeconds(since), until: until === now ? "" : inSeconds(until),
    kind: field(form, "kind").value, match: field(form, "match").value.trim(),
  }).toString();
}

function whoActed(episode: Episode, now: number): Child {
  if (episode.acknowledged === null) {
    return html("b", {}, "NOT ACKNOWLEDGED");
  }
  // The name is the caller's own word. The account is what the system vouches for.
  const account = episode.user ?? `uid ${episode.uid ?? "?"}`;
  return episode.uid !== undefined && [
    episode.acknowledged
      ? `Acknowledged ${clock(Date.parse(episode.acknowledged), now)} by ` : "By ",
    episode.by ? [html("bdi", {}, episode.by), html("span.facts", {}, ` via ${account}`)] : account,
    episode.note && [": ", html("q", {}, episode.note)],
  ];
}

function rowOf(episode: Episode, now: number): HTMLElement {
  const start = Date.parse(episode.start);
  const detail = episode.cause ?? episode.source;
  return html("tr", {},
    html("td", {}, clock(start, now)),
    html("td", {}, kindWords[episode.kind]),
    html("td", {},
      episode.end ? length(Date.parse(episode.end) - start) : html("b", {}, "ongoing")),
    html("td", { title: episode.point }, html("b", {}, nameOf(episode)),
      detail && html("p", {},
        nameOf({ point: detail, label: episode.cause_label ?? episode.source_label }),
        episode.cause_stale && " went blind")),
    html("td", {}, whoActed(episode, now)));
}

export class History {
  readonly shown = new Shown(100);
  private readonly asker: Asker<Report>;
  private now = Date.now();
  private answeredAt = 0;
  private filters = "";

  constructor(redraw: () => void) {
    this.asker = new Asker<Report>(5000, 70_000, () => {
      this.answeredAt = this.now;
      redraw();
    });
    let typing: number | undefined;
    form.oninput = form.onchange = form.onsubmit = (event: Event): void => {
      event.preventDefault();
      for (const label of form.querySelectorAll<HTMLElement>(".dates")) {
        label.hidden = field(form, "hours").value !== "";
      }
      clearTimeout(typing);
      typing = setTimeout(() => {
        this.filters = queryAt(0);
        redraw();
      }, 300);
    };
  }

  render(scene: Scene): void {
    this.now = scene.now;
    this.asker.keepAsking(this.filters, () => `api/history?${queryAt(scene.now)}`);
    const { answer, problem } = this.asker;
    show(byId("history-body"), answer ? this.report(answer)
      : problem ? html("p.bad", {}, `No history: ${problem}.`)
        : html("p", {}, "Reading the journal…"));
  }

  async save(): Promise<void> {
    try {
      const response = await fetch(`api/history.csv?${queryAt(this.now)}`);
      if (!response.ok) {
        throw new Error(await errorOf(response));
      }
      const href = URL.createObjectURL(await response.blob());
      html("a", { href, download: "rtio-report.csv" }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      tell(`No CSV: ${error instanceof Error ? error.message : String(error)}`, true);
    }
  }

  private report({ most, notes, records }: Report): Child {
    const now = this.answeredAt;
    const ofKind = (kind: string): Episode[] => records.filter((record) => record.kind === kind);
    const episodes = records.filter((record) => record.kind !== "source")
      .sort((a, b) => (a.start < b.start ? 1 : -1));
    const counts = [["alarm", "alarms"], ["outage", "outages"], ["bypass", "bypasses"]]
      .filter(([kind]) => [kind, ""].includes(field(form, "kind").value))
      .map(([kind = "", many]) =>
        (ofKind(kind).length >= most ? "at least " : "") + count(ofKind(kind).length, kind, many));
    const hidden = this.shown.hidden(episodes);
    return [
      html("h2", {}, counts.join(", "), html("span.facts", {}, ` as of ${clock(now)}`)),
      notes.map((note) => html("p.note", {}, `Note: ${note}.`)),
      Object.keys(kindWords).some((kind) => ofKind(kind).length >= most) &&
        html("p.note", {}, `Only the newest ${most} of each kind are here. The CSV has them all.`),
      episodes.length > 0 && [
        html("div.panel", {}, timelineOf(episodes, ...rangeAt(now))),
        html("table.episodes", {},
          html("tr", {},
            ["Began", "Kind", "Lasted", "Where", "Who"].map((word) => html("th", {}, word))),
          this.shown.of(episodes).map((episode) => rowOf(episode, now))),
      ],
      hidden > 0 && button("more-history", `Show more (${hidden} older)`),
      ofKind("source").length > 0 && [
        html("h2", {}, "Sources that alarmed most"),
        html("table.sources", {}, ofKind("source").map((source) => html("tr", {},
          html("td", {}, String(source.alarms)), html("td", {}, nameOf(source))))),
      ],
    ];
  }
}

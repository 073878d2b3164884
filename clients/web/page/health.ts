// Links, devices and seals: which do not answer and why, their errors, and their timing.

import { Asker } from "./asker";
import { button, byId, type Child, html, show } from "./dom";
import { chartOf, type Histogram, isOverWindow } from "./histogram";
import { attributesOf, type Look, quiet, signOf } from "./looks";
import { conditionsOf, type Link, linksOf, type Member, sorted, titleOf } from "./records";
import { type Scene, Shown } from "./scene";
import { count, matches } from "./words";

type Counters = Record<string, number | undefined>;

interface Figures {
  name: string;
  kind: string;
  port: string;
  counters: Counters;
  histograms: Histogram[];
}

const errors = { no_response: "Unanswered", overruns: "Late", frame_errors: "Garbled" };
const recentMs = 60_000;
/** On a site with no more links than this, each shows its details from the start. */
const fewLinks = 6;
const mostMembers = 100;

function healthOf(member: Member): Look {
  return member.why ? { state: "blind" } : quiet;
}

/** As "3 (0.2%)" of the requests, where the protocol makes any. */
function rate(name: string, now: Counters, before: Counters = {}): string {
  const gain = (counter: string): number =>
    Math.max((now[counter] ?? 0) - (before[counter] ?? 0), 0);
  const share = Number((100 * gain(name) / gain("requests")).toPrecision(2));
  return gain(name).toLocaleString() + (gain(name) > 0 && share <= 100 ? ` (${share}%)` : "");
}

export class Health {
  readonly shown = new Shown(24);
  private readonly toggled = new Set<string>();
  private samples: { at: number; counters: Map<string, Counters> }[] = [];
  private readonly asker: Asker<Figures[]>;

  constructor(redraw: () => void) {
    this.asker = new Asker<Figures[]>(2000, 5000, (links = []) => {
      const at = performance.now();
      this.samples = this.samples.filter((sample) => at - sample.at <= recentMs);
      this.samples.push({ at, counters: new Map(links.map((link) => [link.name, link.counters])) });
      redraw();
    });
  }

  toggle(link: string): void {
    if (!this.toggled.delete(link)) {
      this.toggled.add(link);
    }
    this.asker.askAgain();
  }

  render(scene: Scene): void {
    const all = linksOf(scene);
    const isOpen = (link: Link): boolean =>
      this.toggled.has(link.own.path) !== (all.length <= fewLinks);
    this.asker.keepAsking("", () => `api/health?${new URLSearchParams(
      all.filter(isOpen).map((link) => ["link", link.own.path])).toString()}`);
    const figures = new Map(this.asker.answer?.map((link) => [link.name, link]));

    const wanted = byId<HTMLInputElement>("find-record").value;
    const isWanted = (member: Member): boolean => matches(wanted, member.path, member.label);
    const isAiling = (link: Link): boolean => [link.own, ...link.members].some((one) => one.why);
    const links = all.map((link) =>
      (isWanted(link.own) ? link : { ...link, members: link.members.filter(isWanted) }))
      .filter((link) => isWanted(link.own) || link.members.length > 0);
    const ordered = [...links.filter(isAiling), ...links.filter((link) => !isAiling(link))];
    const hidden = this.shown.hidden(ordered);
    show(byId("health-body"),
      this.totals(all, scene),
      this.asker.problem && html("p.bad", {}, `No error rates or timing: ${this.asker.problem}.`),
      this.shown.of(ordered).map((link) =>
        this.panel(link, figures.get(link.own.path), isOpen(link), wanted !== "", scene)),
      hidden > 0 && button("more-links", `Show more (${count(hidden, "link")})`));
  }

  private totals(links: Link[], scene: Scene): Child {
    const members = links.flatMap((link) => [link.own, ...link.members]);
    const service = scene.rows.service;
    const totals = ["link", "device", "seal", "detector"].flatMap((kind) => {
      const ofKind = members.filter((member) => member.kind === kind);
      const well = ofKind.filter((member) => !member.why).length;
      return ofKind.length > 0 ? `${well.toLocaleString()} of ${count(ofKind.length, kind)}` : [];
    });
    return [
      html("h2", {}, scene.isLive ? `Working: ${totals.join(", ")}` : "Not known"),
      service && !service.is_realtime && html("p", {},
        "rtiod has no real-time priority or locked memory, so it may miss a protocol's window."),
      service && !service.config_current && html("p", {},
        "The site file has been changed, and rtiod has not been reloaded since."),
    ];
  }

  private panel(
    { own, members }: Link, figures: Figures | undefined, isOpen: boolean, isFound: boolean,
    scene: Scene,
  ): HTMLElement {
    const ailing = sorted(members.filter((member) => member.why));
    const well = isOpen || isFound ? sorted(members.filter((member) => !member.why)) : [];
    const listed = [...ailing, ...well];
    const verdict = (member: Member): string =>
      (!scene.isLive ? "not known" : member.why || "working");
    return html("section.panel", { "data-key": own.path },
      html("div.bar", {},
        html("h3", {}, signOf(healthOf(ailing[0] ?? own)), titleOf(own),
          html("span.facts", {}, [
            verdict(own), ailing.length > 0 && `${ailing.length} on it not working`,
            ...conditionsOf(own), figures?.kind, figures?.port,
            figures?.histograms.some(isOverWindow) && "has missed a window",
          ].filter(Boolean).join(" · "))),
        button("toggle-health", isOpen ? "Hide details" : "Details",
          { "data-link": own.path, "aria-expanded": String(isOpen) })),
      html("ul.tiles", {}, listed.slice(0, mostMembers).map((member) =>
        html("li", { ...attributesOf(healthOf(member)), "data-key": member.path },
          signOf(healthOf(member)),
          html("div.what", {}, html("b", {}, titleOf(member)),
            html("p", {}, [verdict(member), ...conditionsOf(member)].join(" · ")),
            member.label && html("p.facts", {}, member.path))))),
      listed.length > mostMembers &&
        html("p.facts", {}, `${listed.length - mostMembers} more. Use Find to reach them.`),
      figures && html("div.figures", {},
        this.errorTable(figures, isOpen), isOpen && figures.histograms.map(chartOf)));
  }

  private errorTable({ name, counters }: Figures, isOpen: boolean): HTMLElement {
    const kinds = Object.entries(errors);
    if (!isOpen) {
      return html("p.facts", {},
        kinds.map(([counter, word]) => `${word} ${rate(counter, counters)}`).join(" · "));
    }
    const oldest = this.samples.find((sample) => sample.counters.has(name));
    const seconds = Math.round(((this.samples.at(-1)?.at ?? 0) - (oldest?.at ?? 0)) / 1000);
    const before = oldest?.counters.get(name);
    return html("table", {},
      html("tr", {}, html("td"),
        html("th", {}, `Last ${seconds} s`), html("th", {}, "Since start")),
      html("tr", {}, html("th", {}, "Requests"),
        html("td", {}, ((counters.requests ?? 0) - (before?.requests ?? 0)).toLocaleString()),
        html("td", {}, (counters.requests ?? 0).toLocaleString())),
      kinds.map(([counter, word]) => html("tr", {}, html("th", {}, word),
        html("td", {}, rate(counter, counters, before)), html("td", {}, rate(counter, counters)))));
  }
}

// The site without a plan: its zones, and each link with what hangs on it.

import { button, byId, type Child, html, show, svg } from "./dom";
import { attributesOf, clustered, isWrong, numbersOf, signOf, type Stretch } from "./looks";
import {
  conditionsOf, type Link, linksOf, type Member, mostTelling, sorted, titleOf,
} from "./records";
import type { Cable } from "./rows";
import type { Scene } from "./scene";
import { count } from "./words";
import { zoneLook } from "./zones";

/** Of a larger site, the links in trouble are drawn, and the others have a button each. */
const mostLinks = 12;
const mostMembers = 32;
const mostZones = 48;

const opened = new Set<string>();

export function toggleLink(name: string): void {
  if (!opened.delete(name)) {
    opened.add(name);
  }
}

/** As "17-19, 40". */
function cellsOf(stretches: Stretch[]): string {
  const cells = clustered(stretches.filter((one) => isWrong(one) && one.state !== "blind"));
  return cells.slice(0, 3).map(numbersOf).join(", ") + (cells.length > 3 ? ", …" : "");
}

function strip(member: Member, cable: Cable, scene: Scene): HTMLElement {
  const point = `${member.path}/${cable.name}`;
  const stretches = scene.looks.along(point, 1, cable.cells, cable.set, cable.blind ?? false);
  const line = (first: number, last: number, attributes = {}): SVGElement =>
    svg("path", { d: `M${first - 1} 5H${last}`, ...attributes });
  return html("div.strip", { "data-point": point },
    html("span", {}, cable.name.replace("_", " ")),
    svg("svg", { viewBox: `0 0 ${cable.cells} 10`, preserveAspectRatio: "none" },
      line(1, cable.cells, { class: "cable" }),
      stretches.map((one) => line(one.first, one.last, { class: "cells", ...attributesOf(one) }))),
    html("b", {}, cellsOf(stretches)));
}

function tile(member: Member, scene: Scene): HTMLElement {
  return html(member.cables.length > 0 ? "li.wide" : "li",
    { ...attributesOf(member.look), "data-key": member.path, "title": member.path },
    signOf(member.look),
    html("div.what", {}, html("b", {}, titleOf(member)),
      isWrong(member.look) &&
        html("p", {}, [member.why, ...conditionsOf(member)].filter(Boolean).join(" · ")),
      member.cables.map((cable) => strip(member, cable, scene))));
}

function panel({ own, members, look }: Link, scene: Scene): HTMLElement {
  const left = members.length - mostMembers;
  return html("section.panel", { "data-key": own.path },
    html("h3", {}, signOf(look), titleOf(own), html("span.facts", {}, own.why)),
    html("ul.tiles", {},
      mostTelling(sorted(members), mostMembers).map((member) => tile(member, scene))),
    left > 0 && html("p.facts", {}, `${left} more are listed under Health.`));
}

function zonesPanel(scene: Scene): Child {
  const zones = [...scene.rows.zone.values()]
    .map((zone) => ({ zone, look: zoneLook(zone, scene) }));
  const isMany = zones.length > mostZones;
  return zones.length > 0 && !isMany && html("section.panel", { "data-key": "/zones" },
    html("h3", {}, "Zones"),
    html("ul.tiles", {}, zones.map(({ zone, look }) =>
      html("li", { ...attributesOf(look), "data-key": zone.zone }, signOf(look),
        html("b", {}, zone.label ?? zone.zone)))));
}

export function renderSchematic(scene: Scene): void {
  const links = linksOf(scene);
  const isLarge = links.length > mostLinks;
  const troubled = links.filter((link) => !isLarge || isWrong(link.look));
  const drawn = new Set(mostTelling(troubled, mostLinks));
  show(byId("schematic"),
    zonesPanel(scene),
    [...drawn].map((link) => panel(link, scene)),
    isLarge && html("section.panel", { "data-key": "/links" },
      html("h3", {}, count(links.length, "link")),
      html("div.chips", {}, links.map(({ own, look }) =>
        button("toggle-link", [signOf(look), titleOf(own)], {
          ...attributesOf(look), "data-key": own.path, "data-link": own.path,
          "aria-pressed": String(opened.has(own.path)),
        })))),
    links.filter((link) => opened.has(link.own.path) && !drawn.has(link))
      .map((link) => panel(link, scene)));
}

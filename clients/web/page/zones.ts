// Every zone; and what is out of service, which no view hides.

import { button, byId, type Child, html, show } from "./dom";
import { attributesOf, type Look, rankOf, signOf, states, worst } from "./looks";
import type { Zone } from "./rows";
import { type Scene, Shown } from "./scene";
import { clock, matches, nameOf } from "./words";

export const shownZones = new Shown(120);
export const shownOutOfService = new Shown(40);

function labelOf(zone: Zone): string {
  return zone.label ?? zone.zone;
}

export function zoneLook(zone: Zone, scene: Scene): Look {
  return worst(scene.looks.of(`zone/${zone.zone}`), zone.quality !== "good" && { state: "blind" });
}

function aboutZone(zone: Zone, scene: Scene): Record<string, string | boolean> {
  return { "data-zone": zone.zone, "data-label": labelOf(zone), "disabled": !scene.isLive };
}

export function renderZones(scene: Scene): void {
  const wanted = byId<HTMLInputElement>("find-zone").value;
  const zones = [...scene.rows.zone.values()]
    .filter((zone) => matches(wanted, zone.zone, zone.label))
    .sort((a, b) => byName.compare(labelOf(a), labelOf(b)));
  const hidden = shownZones.hidden(zones);
  show(byId("zones-body"),
    zones.length === 0 && html("p.empty", {}, scene.isLive ? "There is none." : "Not known."),
    html("ul.tiles", {}, shownZones.of(zones).map((zone) => {
      const look = zoneLook(zone, scene);
      const isPartly = rankOf(look) >= rankOf({ state: "bypassed" }) && zone.out_of_service &&
        zone.state === "normal";
      const word = isPartly ? "Partly out of service" : states[look.state].word;
      return html("li", { ...attributesOf(look), "data-key": zone.zone },
        signOf(look),
        html("div.what", {}, html("b", {}, labelOf(zone)),
          html("p", {}, scene.isLive ? word : "Not known")),
        scene.isOperator && zone.allow.includes("bypass") &&
          button("bypass", "Bypass…", { ...aboutZone(zone, scene), "data-count": zone.count }));
    })),
    hidden > 0 && button("more-zones", `Show more (${hidden})`));
}

const byName = new Intl.Collator(undefined, { numeric: true });

export function renderOutOfService(scene: Scene): void {
  const zones = [...scene.rows.zone.values()];
  const bypasses = zones.flatMap((zone) => zone.bypasses.map((bypass) => (): Child => {
    const ends = Date.parse(bypass.ends);
    const what = bypass.source && ` (${nameOf({ point: bypass.source, label: bypass.label })})`;
    // `restore` with no source would end the zone's other bypasses too, so it says so.
    const endsAll = !bypass.source && zone.bypasses.length > 1;
    return html("li", { "data-key": `${zone.zone} ${bypass.source ?? ""}` },
      signOf({ state: "bypassed" }),
      html("span", {}, html("b", {}, `Bypassed: ${labelOf(zone)}`),
        what, ` until ${clock(ends, scene.now)}`),
      scene.isOperator && button("restore", endsAll ? "Restore all" : "Restore",
        { ...aboutZone(zone, scene), "data-source": bypass.source }));
  }));
  const disarmed = zones.filter((zone) => zone.disarmed).map((zone) => (): Child =>
    html("li", { "data-key": zone.zone }, signOf({ state: "disarmed" }),
      html("b", {}, `Disarmed: ${labelOf(zone)}`)));
  const all = [...bypasses, ...disarmed];
  const hidden = shownOutOfService.hidden(all);
  const counts = `${bypasses.length} bypassed, ${disarmed.length} disarmed`;
  show(byId("out-of-service"),
    all.length > 0 ? html("b.counts", {}, counts)
      : scene.isLive ? "Nothing is bypassed or disarmed." : "What is bypassed is not known.",
    all.length > 0 && html("ul", { tabindex: 0 }, shownOutOfService.of(all).map((make) => make()),
      hidden > 0 && html("li", {}, button("more-out-of-service", `Show more (${hidden})`))));
}

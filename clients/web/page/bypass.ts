// The form that asks what to bypass, for how long, and why.

import { command, tell } from "./commands";
import { byId, field, html, show } from "./dom";
import { bitsIn, type Named, plain, type Rows, stretchOfCause, type Zone } from "./rows";
import { nameOf } from "./words";

const dialog = byId<HTMLDialogElement>("bypass");
const form = dialog.querySelector("form") as HTMLFormElement;

/** The narrowest first: the cause, whatever else has tripped, each source, the whole zone. */
function choicesFor(rows: Rows, zone: Zone): Named[] {
  const alarm = rows.alarm.get(`zone/${zone.zone}`);
  const withoutBits = (path: string): string => bitsIn(path)?.set ?? path;
  const sources = zone.sources.map(plain);
  // A detector behind a summary is no source of its own.
  const tripped = (alarm ? [stretchOfCause(alarm), ...alarm.in_alarm ?? []] : [])
    .filter(({ point }) => sources.some((source) => withoutBits(source) === withoutBits(point)));
  const listed = sources.map((point) => ({ point }));
  const whole = { point: "" };
  const all: Named[] = tripped.length > 0 ? [...tripped, ...listed, whole] : [whole, ...listed];
  return [...new Map(all.map(({ point }) =>
    [point, all.find((one) => one.point === point) ?? whole])).values()];
}

export function openBypass(rows: () => Rows, about: DOMStringMap): void {
  const zone = rows().zone.get(about.zone ?? "");
  if (!zone) {
    return;
  }
  const label = zone.label ?? zone.zone;
  show(byId("bypass-title"), `Bypass ${label}`);
  show(byId("bypass-problem"));
  show(field(form, "source"), choicesFor(rows(), zone).map((choice) =>
    html("option", { value: choice.point }, choice.point ? nameOf(choice) : "The whole zone")));
  form.reset();
  let count = about.count;
  let wasRefused = false;
  const staysInService = (): boolean =>
    zone.sources.length > 1 && rows().zone.get(zone.zone)?.bypasses.length === 0;
  form.onsubmit = (event): void => {
    event.preventDefault();
    const source = field(form, "source").value || undefined;
    void command(zone.zone, "bypass", {
      source,
      for_s: String(Math.round(
        Number(field(form, "length").value) * Number(field(form, "unit").value))),
      reason: field(form, "reason").value,
      // A sensor that chatters would never hold still for a second try. Bypassing it answers none
      // of the zone's alarms, as long as another source stays in service.
      count: wasRefused && source && staysInService() ? undefined : count,
    }).then((problem) => {
      if (!problem) {
        dialog.close();
        tell(`Bypassed: ${label}`);
      } else if (dialog.open) {
        const alarm = rows().alarm.get(`zone/${zone.zone}`);
        const isNew = count !== undefined && alarm?.count !== undefined &&
          String(alarm.count) !== count;
        const cause = nameOf({ point: alarm?.cause ?? "", label: alarm?.cause_label });
        wasRefused ||= isNew;
        count = isNew ? String(alarm.count) : count;
        show(byId("bypass-problem"), problem,
          isNew && `. The last alarm is at ${cause}. To bypass all the same, press Bypass again.`);
      } else {
        tell(`${label}. ${problem}`, true);
      }
    });
  };
  dialog.showModal();
  field(form, "reason").select();
}

export function closeBypass(): void {
  dialog.close();
}

/** The form lies above all that marks the page as out of date. */
export function renderBypass(isLive: boolean, needsLogin: boolean): void {
  byId("bypass-outage").hidden = isLive;
  byId<HTMLButtonElement>("bypass-submit").disabled = !isLive;
  if (needsLogin) {
    dialog.close();
  }
}

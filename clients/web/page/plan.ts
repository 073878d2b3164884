// The plan: the user's drawing in grey, and over it the state of each point that it names.

import { byId, type Child, html, show, svg } from "./dom";
import {
  draw, type Drawing, type Figure, overlayWidth, pathThrough, spotsAlong, type Tree,
} from "./drawing";
import { type Flag, flagsOf, position } from "./flags";
import {
  attributesOf, clustered, isWrong, type Look, numbersOf, signOf, type State, states, type Stretch,
  worst,
} from "./looks";
import type { Place } from "./rows";
import type { Scene } from "./scene";
import { renderSchematic } from "./schematic";
import { errorOf } from "./stream";
import { nameOf } from "./words";

const greatestZoom = 16;

function stretchesAt(place: Place, scene: Scene): Stretch[] {
  const { point, first = 0, count = 0, value, why } = place;
  const set = Array.isArray(value) ? value : [];
  return first > 0 ? scene.looks.along(point, first, first + count - 1, set, why !== "") : [];
}

function isCable({ first = 0, count = 0 }: Place): boolean {
  return first > 0 && count > 1;
}

/** What the installer should mend in the drawing. */
function flawsOf(figures: Figure[], scene: Scene): string[] {
  return figures.flatMap(({ path, along, isBeyondEdge }) => {
    const place = scene.rows.place.get(path);
    return place?.wrong ? place.why : isBeyondEdge ? `${path} lies beyond the edge of the page`
      : place && isCable(place) && !along ? `${path} is not one line, so it lights as a whole` : [];
  });
}

function lookAt(place: Place, scene: Scene): Look {
  return worst(place.why !== "" && { state: "blind" }, ...stretchesAt(place, scene),
    !place.first && scene.looks.of(place.point), place.value === true && { state: "on" });
}

function outlineOf(figure: Figure, look: Look, cells?: string): SVGElement {
  return figure.outline({
    ...attributesOf(look), "class": figure.isClosed && !(cells && figure.along) ? "area" : "cells",
    "data-cells": cells,
  });
}

export class Plan {
  private version = "";
  private tree: Tree | undefined;
  private drawing: Drawing | undefined;
  private problem = "";
  private zoom = 1;

  constructor(private readonly redraw: () => void) {}

  render(scene: Scene): void {
    this.load(scene.rows.service?.plan ?? "");
    byId("drawing").hidden = !this.tree;
    try {
      this.drawing ??= this.tree && draw(this.tree, byId("base"));
    } catch (error) {
      this.fail(error);
    }
    if (this.drawing) {
      show(byId("schematic"));
      this.fit(this.drawing);
      this.paint(this.drawing, scene);
    } else {
      renderSchematic(scene);
    }
    const flaws = flawsOf(this.drawing?.figures ?? [], scene);
    const shown: State[] = ["alarm", "acknowledged", "ended", "blind", "bypassed", "on"];
    show(byId("legend"),
      shown.map((state) => html("span", {}, signOf({ state }), states[state].word,
        state === "bypassed" && " or disarmed")),
      this.problem && html("p.bad", {}, `The plan cannot be shown: ${this.problem}.`),
      flaws.length > 0 && html("p.bad", {}, `For the installer: ${flaws.slice(0, 3).join("; ")}`,
        flaws.length > 3 && ` (and ${flaws.length - 3} more)`));
  }

  zoomBy(factor: number): void {
    const pane = byId("pane");
    const before = this.zoom;
    const [x, y] = [pane.scrollLeft + pane.clientWidth / 2, pane.scrollTop + pane.clientHeight / 2];
    this.zoom = Math.min(Math.max(before * factor, 1), greatestZoom);
    if (this.drawing) {
      this.fit(this.drawing);
    }
    pane.scrollTo(x * this.zoom / before - pane.clientWidth / 2,
      y * this.zoom / before - pane.clientHeight / 2);
  }

  private load(version: string): void {
    if (version === this.version) {
      return;
    }
    this.version = version;
    this.tree = this.drawing = undefined;
    this.problem = "";
    if (version) {
      void fetch("api/plan", { signal: AbortSignal.timeout(60_000) }).then(async (response) => {
        if (!response.ok) {
          throw new Error(await errorOf(response));
        }
        const tree = await response.json() as Tree;
        this.tree = version === this.version ? tree : this.tree;
      }).catch((error: unknown) => {
        this.fail(error);
        setTimeout(() => (this.version = ""), 2000);
      }).finally(this.redraw);
    }
  }

  private fail(error: unknown): void {
    this.problem = error instanceof Error ? error.message : String(error);
    this.tree = undefined;
    byId("drawing").hidden = true;
  }

  private fit({ height }: Drawing): void {
    const box = byId("drawing");
    box.style.setProperty("--shape", String(1 / height));
    const width = Math.min(box.clientWidth, box.clientHeight / height);
    byId("sheet").style.width = `${Math.floor(width * this.zoom) - 1}px`;
  }

  private paint({ figures, height }: Drawing, scene: Scene): void {
    const flags: Flag[] = [];
    const shapes = figures.map((figure, index) => {
      // A row that has not come is no quiet one.
      const place = scene.rows.place.get(figure.path) ??
        { point: figure.path, label: "", why: "nothing is known of it" };
      const look = lookAt(place, scene);
      const flag = (more: Partial<Flag>): void => void flags.push({
        key: `${index} ${more.text ?? ""}`, at: figure.top, look, why: place.why,
        text: nameOf({ point: figure.path, label: place.label }), ...more,
      });
      return svg("g", { ...attributesOf(look), "data-key": index, "data-point": figure.path },
        isCable(place) ? this.cable(figure, place, scene, flag)
          : this.shape(figure, place, look, flag));
    });
    const overlay = byId("overlay");
    show(overlay,
      svg("svg", { viewBox: `0 0 ${overlayWidth} ${overlayWidth * height}` }, shapes),
      flagsOf(flags, overlay.getBoundingClientRect()));
    position(overlay);
  }

  private shape(
    figure: Figure, place: Place, look: Look, flag: (more: Partial<Flag>) => void,
  ): Child {
    const isReading = typeof place.value === "number" || typeof place.value === "string";
    if (isReading && look.state === "quiet") {
      flag({ text: place.text || String(place.value) });
    } else if (look.state !== "quiet" && look.state !== "on") {
      flag(place.wrong ? { text: `No such point: ${figure.path}` } : {});
    }
    return look.state !== "quiet" && outlineOf(figure, look);
  }

  /** The cells are spread evenly along the line, from its first node to its last. */
  private cable(
    figure: Figure, place: Place, scene: Scene, flag: (more: Partial<Flag>) => void,
  ): Child {
    const { first = 1, count = 1 } = place;
    const { along } = figure;
    const ends = (one: Stretch): [number, number] =>
      [(one.first - first) / count, (one.last + 1 - first) / count];
    const stretches = stretchesAt(place, scene);
    const alarms = stretches.filter((one) => isWrong(one) && one.state !== "blind");
    const others = stretches.filter((one) => !alarms.includes(one) && one.state !== "on");
    for (const one of [...clustered(others), ...clustered(alarms)]) {
      const [from, to] = ends(one);
      flag({
        at: along?.((from + to) / 2) ?? figure.top, look: one,
        text: nameOf({ point: `${place.point}/${numbersOf(one)}`, label: place.label }),
      });
    }
    return stretches.map((one) => {
      const cells = `${one.first}-${one.last}`;
      return !along || one.last - one.first + 1 === count ? outlineOf(figure, one, cells)
        : svg("path", {
          ...attributesOf(one), "class": "cells", "data-cells": cells,
          "d": pathThrough(spotsAlong(along, ...ends(one))),
        });
    });
  }
}

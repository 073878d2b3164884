// The page: it follows the stream, draws the views, and takes clicks and keys.

import { AlarmList, reactionMs } from "./alarm_list";
import { Attention } from "./attention";
import { holdDeadMan, renderBanner } from "./banner";
import { closeBypass, openBypass, renderBypass } from "./bypass";
import { act, post, tell } from "./commands";
import { Health } from "./health";
import { History } from "./history";
import { renderLogin } from "./login";
import { Looks } from "./looks";
import { Plan } from "./plan";
import type { Actions, Scene } from "./scene";
import { toggleLink } from "./schematic";
import { callsOf, recall, remember, signaturesOf } from "./seen";
import { Stream } from "./stream";
import { renderOutOfService, renderZones, shownOutOfService, shownZones } from "./zones";

const views = ["alarms", "plan", "health", "history"];

const stream = new Stream(onNews);
const attention = new Attention();
const list = new AlarmList();
const plan = new Plan(redraw);
const health = new Health(redraw);
const history = new History(redraw);

/** The last that was drawn to its end. */
let drawn: Scene | undefined;
let needsDrawing = true;
let nextDrawingAt = 0;
let drawnAt = 0;
/** A page that has failed to draw holds off neither the dead man nor his tone. */
let hasFailed = false;

function viewNow(): string {
  const named = location.hash.slice("#/".length);
  return views.includes(named) ? named
    : matchMedia("(max-width: 900px)").matches ? "alarms" : "plan";
}

function draw(): void {
  const isLive = stream.freshFor() > 0;
  const isOperator = stream.hello?.role === "operator";
  const alarms = attention.take(stream.rows.alarms(), isOperator, isLive);
  const scene: Scene = {
    rows: stream.rows, alarms, looks: new Looks(stream.rows, alarms), seen: attention.seen, isLive,
    isOperator, now: stream.now(),
  };
  const view = stream.needsLogin ? "login" : viewNow();
  document.body.dataset.view = view;
  for (const tab of document.querySelectorAll<HTMLAnchorElement>("nav a")) {
    tab.ariaCurrent = tab.hash === `#/${view}` ? "page" : null;
  }
  renderBanner(scene, stream, attention);
  renderBypass(isLive, stream.needsLogin);
  renderLogin(stream.needsLogin);
  list.render(scene);
  renderOutOfService(scene);
  if (view === "alarms") {
    renderZones(scene);
  } else if (view !== "login") {
    ({ plan, health, history })[view]?.render(scene);
  }
  drawn = scene;
}

/** Drawing takes at most a third of the time, so that a flood leaves the page usable. */
function tick(): void {
  const now = performance.now();
  const hasTurned = stream.freshFor() > 0 !== drawn?.isLive;
  if (hasTurned || (needsDrawing && now >= nextDrawingAt) || now - drawnAt > 1000) {
    needsDrawing = false;
    drawnAt = now;
    try {
      draw();
      hasFailed = false;
    } catch (error) {
      hasFailed = true;
      reportError(error);
    }
    nextDrawingAt = performance.now() + Math.min(2 * (performance.now() - now), 300);
  }
  if (!hasFailed) {
    attention.sounds(stream.freshFor(), stream.needsLogin && !stream.hello);
  }
}

function onNews(hasNewRows: boolean): void {
  needsDrawing ||= hasNewRows;
  tick();
  if (!hasFailed) {
    holdDeadMan(stream.freshFor());
  }
}

function redraw(): void {
  needsDrawing = true;
  nextDrawingAt = 0;
  tick();
}

function setTheme(theme: string): void {
  const isNight = theme ? theme === "night" : matchMedia("(prefers-color-scheme: dark)").matches;
  document.documentElement.dataset.theme = isNight ? "night" : "day";
}

const actions: Actions = {
  "ack": (about) => act("ack", about, list.tooNewToHaveRead(about)),
  "silence": (about) => act("silence", about),
  "restore": (about) => act("restore", about),
  "bypass": (about) => openBypass(() => stream.rows, about),
  "close": closeBypass,
  "close-outcome": () => tell(""),
  "seen": (about) => attention.seen.add(about.signatures?.split("\n") ?? []),
  "seen-ended": () => attention.seen.add(
    signaturesOf(list.listed.filter((alarm) => alarm.state === "ended").flatMap(callsOf))),
  "mute": () => attention.mute(drawn?.isLive ?? false),
  "theme": () => {
    const theme = document.documentElement.dataset.theme === "night" ? "day" : "night";
    remember("theme", theme);
    setTheme(theme);
  },
  "log-out": () => void post("logout", {}).then(() => location.reload(),
    () => tell("Not logged out: rtio-web does not answer.", true)),
  "zoom-in": () => plan.zoomBy(1.5),
  "zoom-out": () => plan.zoomBy(1 / 1.5),
  "toggle-link": ({ link = "" }) => {
    toggleLink(link);
    redraw();
    const panel = document.querySelector(`#schematic > [data-key="${link}"]`);
    panel?.scrollIntoView({ block: "nearest" });
  },
  "toggle-health": (about) => health.toggle(about.link ?? ""),
  "csv": () => void history.save(),
  "more-alarms": () => list.shown.more(),
  "more-zones": () => shownZones.more(),
  "more-out-of-service": () => shownOutOfService.more(),
  "more-links": () => health.shown.more(),
  "more-history": () => history.shown.more(),
};

/** A button's data as it was when it went down. The count may rise before it comes up. */
let pressed: { button: HTMLElement; about: DOMStringMap } | undefined;

function buttonOf(event: Event): HTMLElement | null {
  return event.target instanceof Element ? event.target.closest("button[data-action]") : null;
}

let actedAt = -Infinity;

/** The first has moved the buttons, so the second would act on something else. */
function isSecondOfDoubleClick(button: HTMLElement, event: MouseEvent): boolean {
  if (event.detail === 0 || button.dataset.label === undefined) {
    return false;
  }
  const isTooSoon = performance.now() - actedAt < reactionMs;
  actedAt = isTooSoon ? actedAt : performance.now();
  return isTooSoon;
}

addEventListener("pointerdown", (event) => {
  const button = buttonOf(event);
  pressed = button ? { button, about: { ...button.dataset } } : undefined;
});

addEventListener("click", (event) => {
  const button = buttonOf(event);
  if (button && isSecondOfDoubleClick(button, event)) {
    event.preventDefault();
  } else if (button && list.isMisaimed(button, event)) {
    tell("The list has just moved. Look, and press again.");
  } else if (button) {
    const about = event.detail > 0 && pressed?.button === button ? pressed.about : button.dataset;
    actions[button.dataset.action ?? ""]?.(about);
    redraw();
  }
});

addEventListener("keydown", (event) => {
  const isTyping = event.target instanceof Element && event.target.closest("input, select, dialog");
  if (isTyping || event.ctrlKey || event.altKey || event.metaKey) {
    return;
  }
  const key = event.key.toUpperCase();
  const step = { ARROWDOWN: 1, ARROWUP: -1 }[key];
  const view = views[Number(key) - 1];
  const scrolls = ["health", "history"].includes(viewNow()) || event.target !== document.body &&
    event.target instanceof Element && event.target.matches("#pane, footer ul");
  if (step && !scrolls) {
    list.move(step);
    redraw();
    list.reveal();
  } else if (view) {
    location.hash = `/${view}`;
  } else if (["A", "S", "B"].includes(key) && !event.repeat) {
    list.press(key);
  } else if (key === "M" || key === "+" || key === "-") {
    actions[key === "M" ? "mute" : key === "+" ? "zoom-in" : "zoom-out"]?.({});
    redraw();
  } else {
    return;
  }
  event.preventDefault();
});

for (const change of ["hashchange", "resize", "input", "pageshow", "visibilitychange"]) {
  addEventListener(change, redraw);
}
setTheme(recall("theme"));
setInterval(tick, 100);
void stream.run();

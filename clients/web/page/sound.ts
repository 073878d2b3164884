// Two tones: an urgent one for an alarm, and a slow one for being blind or out of date. They loop
// in the browser's audio thread, so they do not depend on timers, which a hidden tab hardly gets.

export type Tone = "alarm" | "fault" | "none";

/** So that a restart of rtiod or rtio-web passes in silence. */
const graceS = 3;

export class Sound {
  private readonly context = new AudioContext();
  private readonly alarm = this.loop(1.2, [[0, 880], [0.25, 660], [0.5, 880], [0.75, 660]]);
  private readonly fault = this.loop(3, [[0, 440], [0.3, 330]]);

  constructor() {
    // A browser allows sound only after a person has touched the page.
    for (const touch of ["pointerup", "keydown"]) {
      addEventListener(touch, () => void this.context.resume(), true);
    }
  }

  isBlocked(): boolean {
    return this.context.state !== "running";
  }

  /** Unless it is called again, the slow tone begins soon after `freshForMs`. */
  play(tone: Tone, freshForMs?: number): void {
    this.alarm.value = tone === "alarm" ? 1 : 0;
    this.fault.cancelScheduledValues(0);
    this.fault.setValueAtTime(tone === "fault" ? 1 : 0, this.context.currentTime);
    if (freshForMs !== undefined) {
      this.fault.setValueAtTime(1, this.context.currentTime + freshForMs / 1000 + graceS);
    }
  }

  /** Returns its volume. Each beep is a start in seconds and a pitch. */
  private loop(seconds: number, beeps: [start: number, hertz: number][]): AudioParam {
    const rate = this.context.sampleRate;
    const buffer = this.context.createBuffer(1, seconds * rate, rate);
    const samples = buffer.getChannelData(0);
    const length = 0.2 * rate;
    for (const [start, hertz] of beeps) {
      for (let index = 0; index < length; index++) {
        const edge = Math.min(index, length - index, 200) / 200;
        samples[Math.round(start * rate) + index] =
          0.5 * edge * Math.sin(2 * Math.PI * hertz * index / rate);
      }
    }
    const source = new AudioBufferSourceNode(this.context, { buffer, loop: true });
    const volume = new GainNode(this.context, { gain: 0 });
    source.connect(volume).connect(this.context.destination);
    source.start();
    return volume.gain;
  }
}

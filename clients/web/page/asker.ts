// Asks a route again and again, for as long as its view is drawn.

import { errorOf } from "./stream";

export class Asker<Answer> {
  /** Undefined until it has come, and once asking has failed: an old one must not pass for new. */
  answer: Answer | undefined;
  problem = "";

  private question = "";
  private asking: AbortController | undefined;
  private nextAt = 0;

  constructor(
    private readonly everyMs: number,
    private readonly limitMs: number,
    private readonly onAnswer: (answer: Answer | undefined) => void,
  ) {}

  /** The last answer is dropped if `question` is another, or if the view has been away. */
  keepAsking(question: string, url: () => string): void {
    const now = performance.now();
    if (question !== this.question || (!this.asking && now > this.nextAt + 2000)) {
      this.question = question;
      this.answer = undefined;
      this.problem = "";
      this.askAgain();
    }
    if (!this.asking && now >= this.nextAt) {
      this.asking = new AbortController();
      void this.ask(url(), this.asking);
    }
  }

  askAgain(): void {
    this.asking?.abort();
    this.asking = undefined;
    this.nextAt = performance.now();
  }

  private async ask(url: string, asking: AbortController): Promise<void> {
    const began = performance.now();
    const limit = setTimeout(() => asking.abort(), this.limitMs);
    let answer: Answer | undefined;
    let problem = "";
    try {
      const response = await fetch(url, { signal: asking.signal });
      if (response.ok) {
        answer = await response.json() as Answer;
      } else {
        problem = await errorOf(response);
      }
    } catch {
      problem = "rtio-web does not answer";
    }
    clearTimeout(limit);
    if (asking === this.asking) {
      [this.answer, this.problem, this.asking] = [answer, problem, undefined];
      // What is costly for the server is asked for less often.
      const now = performance.now();
      this.nextAt = now + (problem ? 2000 : Math.max(this.everyMs, 10 * (now - began)));
      this.onAnswer(answer);
    }
  }
}

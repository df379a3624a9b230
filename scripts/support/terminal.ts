import { sleep } from "../../lib/base/time.ts";
import type { RunOptions, Sandbox } from "./sandbox.ts";

/** Only a fault takes this long, however busy the machine. */
const PATIENCE_MS = 60_000;

/** Waits until a condition holds. */
export async function until(
  condition: () => unknown,
  describe: () => string = () => `never true: ${condition}`,
): Promise<void> {
  for (const start = Date.now(); !await condition();) {
    const waited = Date.now() - start;
    if (waited > PATIENCE_MS) throw new Error(describe());
    // A condition may start a program, so a long wait looks less often.
    await sleep(Math.min(10 + waited / 10, 200));
  }
}

/** A shell line on a real pseudo-terminal, which util-linux's `script` makes. */
export class Terminal {
  /** All that was shown, with LF line ends. */
  screen = "";
  #seen = 0;
  #keys: WritableStreamDefaultWriter<Uint8Array>;
  #ended: Promise<void>;
  #code?: number;

  constructor(sandbox: Sandbox, line: string, options: RunOptions = {}) {
    const env = { SHELL: "/bin/sh", ...options.env };
    const child = sandbox.spawn(["script", "-qec", line, "/dev/null"], {
      ...options,
      env,
    });
    this.#keys = child.stdin.getWriter();
    this.#ended = this.#follow(child);
    sandbox.cleanups.defer(async () => {
      try {
        child.kill("SIGKILL");
      } catch {
        // It has ended, perhaps before all of its output was read.
      }
      await this.#ended;
    });
  }

  async #follow(child: Deno.ChildProcess): Promise<void> {
    await child.stderr.cancel();
    for await (
      const text of child.stdout.pipeThrough(new TextDecoderStream())
    ) {
      this.screen += text.replaceAll("\r", "");
    }
    this.#code = (await child.status).code;
    await this.#keys.close().catch(() => {});
  }

  /** Waits for text that comes after what was last waited for. */
  async expect(text: string): Promise<void> {
    const isShown = (): boolean => this.screen.includes(text, this.#seen);
    const complaint = (): string =>
      `expected ${JSON.stringify(text)} in:\n${this.screen}`;
    await until(() => isShown() || this.#code !== undefined, complaint);
    if (!isShown()) throw new Error(complaint());
    this.#seen = this.screen.indexOf(text, this.#seen) + text.length;
  }

  /** Presses keys. */
  type(keys: string): Promise<void> {
    return this.#keys.write(new TextEncoder().encode(keys));
  }

  /** Waits for a prompt, and types a line. */
  async answer(prompt: string, line: string): Promise<void> {
    await this.expect(prompt);
    await this.type(`${line}\r`);
  }

  /** Waits for the end, and gives the exit status. */
  async end(): Promise<number> {
    await until(
      () => this.#code !== undefined,
      () => `no end after:\n${this.screen}`,
    );
    return this.#code!;
  }
}

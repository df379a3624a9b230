// The daemon: the one process that keeps a key.

import { Failure } from "../base/failure.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { isSamePath, lstatOrNull } from "../base/paths.ts";
import { BoundedReader, writeAll } from "../base/streams.ts";
import { sleep, startTimer, within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { isLost, saveRescued } from "../vault/copies.ts";
import { Vault } from "../vault/vault.ts";
import { countDown } from "./deadline.ts";
import { dropPermissions, harden, heldPermissions } from "./harden.ts";
import { listen, type Listener } from "./listener.ts";
import { readRequest } from "./requests.ts";
import type { Session } from "./session.ts";
import {
  failedReply,
  formatMessages,
  readMessage,
  type Reply,
  type StartupMessage,
  type Status,
} from "./wire.ts";

/** `unlock` has written its message before the daemon can look for it. */
const STARTUP_PATIENCE_MS = 2000;

/** Clients connect with their request ready, so a longer silence is a fault. */
const CLIENT_PATIENCE_MS = 30_000;

/** How long an exit waits for clients to take their answers. */
const EXIT_GRACE_MS = 1000;

/** A disk that hangs must not keep the key in memory. */
const RESCUE_PATIENCE_MS = 5000;

/** Timers stand still in a suspend, so the deadline is looked at this often. */
const WATCH_MS = 1000;

/** The pause after `accept` fails, as it does when descriptors run out. */
const ACCEPT_PAUSE_MS = 50;

/** Runs the daemon. Returns only if it cannot start. */
export async function serve(): Promise<number> {
  const hardened = harden();
  const startup = Deno.stdin.isTerminal() ? undefined : await within(
    STARTUP_PATIENCE_MS,
    readMessage<StartupMessage>(new BoundedReader(Deno.stdin), MAX_LINE_BYTES),
  );
  if (!startup?.dataKey) {
    throw new Failure("the server is not run by hand: unlock starts it", {
      cure: "nicator unlock",
      kind: "usage",
    });
  }
  const report = (reply: Reply): Promise<void> =>
    writeAll(Deno.stdout, formatMessages([reply]));
  let daemon: Daemon;
  try {
    const vault = await Vault.open(startup.vault, {
      header: new Uint8Array(startup.header),
      dataKey: new Uint8Array(startup.dataKey),
    });
    await vault.perform("prune", {});
    // git's cache client names no vault. With no pid file, the scripts run nicator.
    const isFast = !isPresent(startup.yieldsTo);
    const listener = listen(startup.socket, isFast ? startup.vault : undefined);
    const { seconds, yieldsTo } = startup;
    daemon = new Daemon(vault, listener, { seconds, hardened, yieldsTo });
    dropPermissions();
  } catch (error) {
    await report(failedReply(error));
    return 1;
  }
  // If `unlock` is gone, nobody knows that the vault is open.
  await report({ result: true }).catch(() => daemon.stop());
  return daemon.run();
}

function isPresent(path?: string): boolean {
  return !!path && lstatOrNull(path) !== null;
}

/** A deadline or a signal must not take the last copy along. */
async function saveIfLast(vault: Vault): Promise<void> {
  if (await isLost(vault.path, vault.fileError?.message)) {
    await saveRescued(vault.path, await vault.copy());
  }
}

class Daemon implements Session {
  readonly vault: Vault;
  #listener: Listener;
  #hardened: boolean;
  #yieldsTo?: string;
  #msLeft: () => number;
  #timer?: Disposable;
  #answering = new Set<Promise<unknown>>();
  /** Since when each client is waited for. A timer each would churn memory. */
  #awaited = new Map<Deno.UnixConn, number>();
  #stopping?: Promise<never>;

  constructor(
    vault: Vault,
    listener: Listener,
    { seconds, hardened, yieldsTo }: {
      seconds: number;
      hardened: boolean;
      yieldsTo?: string;
    },
  ) {
    this.vault = vault;
    this.#listener = listener;
    this.#hardened = hardened;
    this.#yieldsTo = yieldsTo;
    this.#msLeft = countDown(seconds);
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"] as const) {
      Deno.addSignalListener(signal, () => this.stop());
    }
  }

  async run(): Promise<never> {
    this.#watch();
    while (true) {
      try {
        this.#serveClient(await this.#listener.accept());
      } catch {
        await sleep(ACCEPT_PAUSE_MS);
      }
    }
  }

  isOver(): boolean {
    if (this.#msLeft() <= 0) this.stop();
    return this.#stopping !== undefined;
  }

  checkWanted(named?: string): void {
    const wanted = named ?? (isPresent(this.#yieldsTo) && this.#yieldsTo);
    if (!wanted || isSamePath(wanted, this.vault.path)) return;
    throw new Failure(
      `the unlocked vault is ${this.vault.path}, not ${wanted}`,
      {
        cure: "nicator unlock",
      },
    );
  }

  status(): Status {
    return {
      version: VERSION,
      pid: Deno.pid,
      vault: this.vault.path,
      secondsLeft: Math.ceil(this.#msLeft() / 1000),
      hardened: this.#hardened,
      permissions: heldPermissions(),
      isNamedOnly: isPresent(this.#yieldsTo),
    };
  }

  renew(seconds: number): void {
    this.#yieldsTo = undefined;
    this.#msLeft = countDown(seconds);
    this.#watch();
  }

  /** Takes no more work, finishes the writes in hand, and exits. */
  stop(): Promise<never> {
    return this.#stopping ??= (async () => {
      await this.vault.settled();
      await within(RESCUE_PATIENCE_MS, saveIfLast(this.vault).catch(() => {}));
      try {
        this.#listener.remove();
      } catch {
        // The key must go even if the socket cannot. It then reads as locked.
      }
      await within(EXIT_GRACE_MS, Promise.allSettled(this.#answering));
      Deno.exit(0);
    })();
  }

  #watch(): void {
    this.#timer?.[Symbol.dispose]();
    if (!this.#listener.isReachable()) this.stop();
    if (this.isOver()) return;
    this.#closeIdleClients();
    const delay = Math.min(WATCH_MS, this.#msLeft());
    this.#timer = startTimer(delay, () => this.#watch());
  }

  /** Hangs up on clients that neither finish a request nor take an answer. */
  #closeIdleClients(): void {
    for (const [connection, since] of this.#awaited) {
      if (performance.now() - since < CLIENT_PATIENCE_MS) continue;
      this.#awaited.delete(connection);
      connection.close();
    }
  }

  async #awaitClient<T>(
    connection: Deno.UnixConn,
    step: Promise<T>,
  ): Promise<T> {
    this.#awaited.set(connection, performance.now());
    return await step.finally(() => this.#awaited.delete(connection));
  }

  async #serveClient(accepted: Deno.UnixConn): Promise<void> {
    using connection = accepted;
    try {
      const request = readRequest(new BoundedReader(connection));
      const pending = await this.#awaitClient(connection, request);
      // The connection stays open, so that its end tells of the process's.
      if (pending === "exit") return await this.stop();
      if (!pending) return;
      const answered = pending(this).then((answer) =>
        this.#awaitClient(connection, writeAll(connection, answer))
      );
      this.#answering.add(answered);
      await answered.finally(() => this.#answering.delete(answered));
    } catch {
      // A client that went away or sent rubbish concerns no other.
    }
  }
}

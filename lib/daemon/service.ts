// What the daemon and a lender share: a start, a deadline, and bounds on clients.

import type { Bytes } from "../base/bytes.ts";
import { Failure, reportOf } from "../base/failure.ts";
import { BoundedReader, writeAll } from "../base/streams.ts";
import { sleep, startTimer, within } from "../base/time.ts";
import { VERSION } from "../base/version.ts";
import { countDown } from "./deadline.ts";
import { harden, heldPermissions, openAlarm } from "./harden.ts";
import {
  formatMessages,
  readMessage,
  type Reply,
  type ServiceStatus,
} from "./wire.ts";

/** A process that gets no start-up message in this time ends. */
const STARTUP_PATIENCE_MS = 2000;

/** Clients connect with their request ready, so a longer silence is a fault. */
const CLIENT_PATIENCE_MS = 30_000;

/** More than any build starts at once. Past it, the client that has dawdled longest goes. */
const MAX_AWAITED_CLIENTS = 512;

/** How long an exit waits for clients to take their answers. */
const EXIT_GRACE_MS = 1000;

/** More than an orderly exit takes. Then the kernel ends the process, whatever it is doing. */
const EXIT_LIMIT_SECONDS = 11;

/** Timers stand still in a suspend, so the deadline is looked at this often. */
const WATCH_MS = 1000;

/** The pause after `accept` fails, as it does when descriptors run out. */
const ACCEPT_PAUSE_MS = 50;

/** A request that has been read whole. Calling it gives the answer. */
export type PendingRequest = () => Promise<Bytes>;

/** A socket, and how to read a request from it; undefined for one without an answer. */
export interface Endpoint {
  accept(): Promise<Deno.UnixConn>;
  read(reader: BoundedReader): Promise<PendingRequest | "exit" | undefined>;
}

/** What the daemon, or a lender, adds to a service. */
export interface Role {
  endpoints: Endpoint[];
  /** Whether its owner can still find it. A lender may look at no file, so cannot tell. */
  isReachable?(): boolean;
  /** Runs every second. */
  tick?(): void;
  /** Runs once no more work is taken, before the exit. */
  finish?(): Promise<void>;
}

/** A process that answers at its sockets until its time is up. */
export class Service {
  readonly isHardened = harden();
  #setAlarm = openAlarm();
  #role?: Role;
  #msLeft = (): number => Infinity;
  #timer?: Disposable;
  #answering = new Set<Promise<unknown>>();
  /** Since when each client is waited for, oldest first. A timer each would churn memory. */
  #awaited = new Map<Deno.UnixConn, number>();
  #stopping?: Promise<never>;

  /** Reads the starter's message, has `prepare` act on it, and serves. Returns only if it cannot. */
  async run<Startup extends { seconds: number }>(
    prepare: (startup: Startup) => Promise<Role>,
  ): Promise<number> {
    const startup = Deno.stdin.isTerminal() ? undefined : await within(
      STARTUP_PATIENCE_MS,
      readMessage<Startup>(new BoundedReader(Deno.stdin)),
    );
    if (!startup?.seconds) {
      throw new Failure("the server is not run by hand: unlock starts it", {
        cure: ["unlock"],
        kind: "usage",
      });
    }
    const report = (reply: Reply): Promise<void> =>
      writeAll(Deno.stdout, formatMessages([reply]));
    this.#setAlarm(startup.seconds + EXIT_LIMIT_SECONDS);
    try {
      this.#role = await prepare(startup);
    } catch (error) {
      await report({ error: reportOf(error) });
      return 1;
    }
    this.#msLeft = countDown(startup.seconds);
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"] as const) {
      Deno.addSignalListener(signal, () => this.#stop());
    }
    // If the starter is gone, nobody knows that this process has secrets.
    await report({ result: true }).catch(() => this.#stop());
    this.#watch();
    return await Promise.race(
      this.#role.endpoints.map((endpoint) => this.#accept(endpoint)),
    );
  }

  /** Whether the time is up. Asked at each request, since a timer may be late. */
  isOver(): boolean {
    if (this.#msLeft() <= 0) this.#stop();
    return this.#stopping !== undefined;
  }

  /** What every such process says of itself. */
  status(): ServiceStatus {
    return {
      version: VERSION,
      pid: Deno.pid,
      secondsLeft: Math.ceil(this.#msLeft() / 1000),
      hardened: this.isHardened,
      permissions: heldPermissions(),
    };
  }

  /** Sets a new deadline. */
  renew(seconds: number): void {
    this.#msLeft = countDown(seconds);
    this.#watch();
  }

  #stop(): Promise<never> {
    return this.#stopping ??= (async () => {
      this.#setAlarm(EXIT_LIMIT_SECONDS);
      // The secrets must go even if the rest cannot be done.
      await this.#role!.finish?.().catch(() => {});
      await within(EXIT_GRACE_MS, Promise.allSettled(this.#answering));
      Deno.exit(0);
    })();
  }

  #watch(): void {
    this.#timer?.[Symbol.dispose]();
    if (this.#role!.isReachable?.() === false) this.#stop();
    if (this.isOver()) return;
    this.#setAlarm(this.#msLeft() / 1000 + EXIT_LIMIT_SECONDS);
    this.#closeIdleClients();
    this.#role!.tick?.();
    const delay = Math.min(WATCH_MS, this.#msLeft());
    this.#timer = startTimer(delay, () => this.#watch());
  }

  async #accept(endpoint: Endpoint): Promise<never> {
    while (true) {
      try {
        this.#serveClient(await endpoint.accept(), endpoint);
      } catch {
        await sleep(ACCEPT_PAUSE_MS);
      }
    }
  }

  /** Hangs up on clients that neither finish a request nor take an answer. */
  #closeIdleClients(): void {
    for (const [connection, since] of this.#awaited) {
      const isLate = performance.now() - since >= CLIENT_PATIENCE_MS;
      if (!isLate && this.#awaited.size <= MAX_AWAITED_CLIENTS) return;
      this.#awaited.delete(connection);
      connection.close();
    }
  }

  async #awaitClient<T>(
    connection: Deno.UnixConn,
    step: Promise<T>,
  ): Promise<T> {
    this.#awaited.set(connection, performance.now());
    this.#closeIdleClients();
    return await step.finally(() => this.#awaited.delete(connection));
  }

  async #serveClient(
    accepted: Deno.UnixConn,
    endpoint: Endpoint,
  ): Promise<void> {
    using connection = accepted;
    try {
      const request = endpoint.read(new BoundedReader(connection));
      const pending = await this.#awaitClient(connection, request);
      // The connection stays open, so that its end tells of the process's.
      if (pending === "exit") return await this.#stop();
      if (!pending) return;
      const answered = pending().then((answer) =>
        this.#awaitClient(connection, writeAll(connection, answer))
      );
      this.#answering.add(answered);
      await answered.finally(() => this.#answering.delete(answered));
    } catch {
      // A client that went away or sent rubbish concerns no other.
    }
  }
}

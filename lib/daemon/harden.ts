import { openLibc } from "../base/libc.ts";
import { LIBC_PATHS } from "../base/runtime.ts";

// Linux's numbers, the same on x86-64 and arm64.
const PR_SET_DUMPABLE = 4;
const PR_SET_NAME = 15;
const F_GETFD = 1;
const POLLNVAL = 0x20;
const SIGUSR1 = 10;
const SIGALRM = 14;
const SIG_DFL = 0n;
const SIG_IGN = 1n;

// glibc's numbers.
const M_TRIM_THRESHOLD = -1;
const M_MMAP_THRESHOLD = -3;

/**
 * Each write passes the whole vault through several buffers. malloc would give
 * them back to the kernel, and faulting them in again is most of a large write.
 */
const REUSED_BUFFER_BYTES = 4 * 1024 * 1024;
const KEPT_FREE_BYTES = 8 * REUSED_BUFFER_BYTES;

/** Shells hand out low descriptors: bash's highest is 255. */
const MAX_INHERITED_FD = 1023;

const SYMBOLS = {
  prctl: { parameters: ["i32", "usize"], result: "i32" },
  prctlWithText: {
    name: "prctl",
    parameters: ["i32", "buffer"],
    result: "i32",
  },
  poll: { parameters: ["buffer", "usize", "i32"], result: "i32" },
  fcntl: { parameters: ["i32", "i32"], result: "i32" },
  close: { parameters: ["i32"], result: "i32" },
  signal: { parameters: ["i32", "usize"], result: "usize" },
  malloc_trim: { parameters: ["usize"], result: "i32", optional: true },
  mallopt: { parameters: ["i32", "i32"], result: "i32", optional: true },
} as const;

const UNNEEDED = ["net", "run", "env", "ffi"] as const;

/** Shields the process before it gets the key. False if there is no libc. */
export function harden(): boolean {
  const library = openLibc(SYMBOLS);
  if (!library) return false;
  const libc = library.symbols;
  // One poll finds the open descriptors. Each has two integers: itself, and its events.
  const polled = new Int32Array(2 * (MAX_INHERITED_FD + 1));
  for (let fd = 0; fd <= MAX_INHERITED_FD; fd++) polled[2 * fd] = fd;
  libc.poll(polled, BigInt(MAX_INHERITED_FD + 1), 0);
  // Deno opens every file close-on-exec. The others are the caller's pipes.
  for (let fd = 3; fd <= MAX_INHERITED_FD; fd++) {
    const isOpen = polled[2 * fd + 1]! >>> 16 !== POLLNVAL;
    if (isOpen && libc.fcntl(fd, F_GETFD) === 0) libc.close(fd);
  }
  // `deno run` opens a debugger port on SIGUSR1, and installs that handler late
  // unless one is there already. So have it install one now, then replace it.
  Deno.addSignalListener("SIGUSR1", () => {});
  libc.signal(SIGUSR1, SIG_IGN);
  // The starter may have had it ignored, and `openAlarm` relies on it.
  libc.signal(SIGALRM, SIG_DFL);
  // The name by which the fast line knows the daemon from a reused process id.
  libc.prctlWithText(PR_SET_NAME, new TextEncoder().encode("nicator\0"));
  const isShielded = libc.prctl(PR_SET_DUMPABLE, 0n) === 0;
  // Deno's start-up leaves memory that this process will never need again.
  libc.malloc_trim?.(0n);
  libc.mallopt?.(M_MMAP_THRESHOLD, REUSED_BUFFER_BYTES);
  libc.mallopt?.(M_TRIM_THRESHOLD, KEPT_FREE_BYTES);
  library.close();
  return isShielded;
}

/**
 * Gives a function that has the kernel end this process after some seconds,
 * even if its thread is stuck. Each call replaces the last.
 */
export function openAlarm(): (seconds: number) => void {
  const libc = openLibc(
    { alarm: { parameters: ["u32"], result: "u32" } } as const,
  );
  return (seconds) =>
    void libc?.symbols.alarm(Math.min(Math.ceil(seconds), 2 ** 31 - 1));
}

/** Gives up all that a listening daemon can do without, and `more`. */
export function dropPermissions(...more: ("read" | "write")[]): void {
  for (const name of [...UNNEEDED, ...more]) {
    Deno.permissions.revokeSync({ name });
  }
}

/** The permissions that the process holds in whole or in part. */
export function heldPermissions(): string[] {
  const descriptors: Deno.PermissionDescriptor[] = [
    { name: "read" },
    { name: "write" },
    { name: "net" },
    { name: "run" },
    { name: "env", variable: "HOME" },
    ...LIBC_PATHS.map((path) => ({ name: "ffi" as const, path })),
  ];
  const held = descriptors.filter((descriptor) =>
    Deno.permissions.querySync(descriptor).state === "granted"
  );
  return [...new Set(held.map(({ name }) => name))];
}

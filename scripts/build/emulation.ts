// Running a build for another processor under qemu-user.

import { lstatOrNull, shellWord } from "../../lib/base/paths.ts";
import { findOnPath } from "../../lib/base/program_path.ts";
import type { Target } from "./bundle.ts";
import { RUNTIMES } from "./program.ts";
import { tool } from "./tools.ts";

/** The start of a command line that runs a binary for the target; undefined if none can. */
export function emulatorFor({ triple }: Target): string[] | undefined {
  const processor = triple.split("-")[0];
  const qemu = findOnPath(`qemu-${processor}`);
  // Where Debian's cross packages put the C library.
  const root = Deno.env.get("QEMU_LD_PREFIX") ?? `/usr/${processor}-linux-gnu`;
  return qemu && lstatOrNull(`${root}/lib/libgcc_s.so.1`)
    ? [qemu, "-L", root]
    : undefined;
}

/** Copies an installation to the new folder `copy`, where it runs emulated. Gives that program. */
export async function emulatedCopy(
  prefix: string,
  { copy, emulator }: { copy: string; emulator: string[] },
): Promise<string> {
  await tool("cp", ["-a", prefix, copy]);
  const runtime = lstatOrNull(`${copy}/${RUNTIMES.launcher}`)
    ? RUNTIMES.launcher
    : RUNTIMES.compiled;
  const command = [...emulator, `${prefix}/${runtime}`].map(shellWord).join(
    " ",
  );
  await Deno.writeTextFile(
    `${copy}/${runtime}`,
    `#!/bin/sh\nexec ${command} "$@"\n`,
  );
  return `${copy}/bin/nicator`;
}

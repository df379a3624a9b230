import { openLibc } from "./libc.ts";
import { variable } from "./runtime.ts";

const AT_EXECFN = 31n;
const PATH_MAX = 4096;

/** The path by which the program was started, links not resolved. */
export function calledPath(): string {
  if (!Deno.build.standalone) return variable("NICATOR_ARGV0") ?? "";
  // `process.argv0` loads Node's libraries, which takes a third of a start-up.
  const libc = openLibc(
    {
      getauxval: { parameters: ["usize"], result: "usize" },
      strncpy: { parameters: ["buffer", "usize", "usize"], result: "usize" },
    } as const,
  );
  // deno-lint-ignore no-process-global -- Importing it would slow every start.
  if (!libc) return process.argv0;
  const path = new Uint8Array(PATH_MAX + 1);
  libc.symbols.strncpy(
    path,
    libc.symbols.getauxval(AT_EXECFN),
    BigInt(PATH_MAX),
  );
  libc.close();
  return new TextDecoder().decode(path.subarray(0, path.indexOf(0)));
}

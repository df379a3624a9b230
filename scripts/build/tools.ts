/** The top of the checkout. */
export const ROOT = decodeURIComponent(
  new URL("../..", import.meta.url).pathname,
)
  .replace(/\/$/, "");

/** Runs a build tool and gives its output; throws what it said if it fails. */
export async function tool(
  program: string,
  args: string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const { success, stdout, stderr } = await new Deno.Command(program, {
    cwd: ROOT,
    ...options,
    args,
  }).output();
  const decoder = new TextDecoder();
  if (success) return decoder.decode(stdout);
  throw new Error(`${program} ${args[0]} failed:\n${decoder.decode(stderr)}`);
}

/** A temporary folder that goes away with its `using`. */
export function scratchFolder(dir?: string): Disposable & { path: string } {
  const path = Deno.makeTempDirSync({ dir, prefix: "nicator-" });
  return {
    path,
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

/** Runs a script's work, and reports a failure without a stack trace. */
export async function script(
  work: () => Promise<number | void>,
): Promise<never> {
  try {
    Deno.exit(await work() ?? 0);
  } catch (error) {
    console.error(`error: ${error instanceof Error ? error.message : error}`);
    Deno.exit(1);
  }
}

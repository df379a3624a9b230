// git starts the helper for every fetch and push, so each of the three parts
// loads only its own code.

import { helperCall, runHelper } from "./lib/cli/helper.ts";
import { reportFailure } from "./lib/cli/output.ts";

async function main(args: string[]): Promise<number> {
  const call = helperCall(args);
  if (call) return runHelper(call.action, call.place);
  if (args.length === 1 && args[0] === "server") {
    return (await import("./lib/daemon/server.ts")).serve();
  }
  return (await import("./lib/cli/run.ts")).runCommandLine(args);
}

Deno.exit(await main(Deno.args).catch(reportFailure));

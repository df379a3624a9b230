// git starts the helper for every fetch and push, so each of the parts
// loads only its own code.

import { calledPath } from "./lib/base/called_path.ts";
import { restoreHome } from "./lib/base/runtime.ts";
import { parseHelperArguments, runHelper } from "./lib/git/helper.ts";
import { reportFailure } from "./lib/terminal/output.ts";

async function main(args: string[]): Promise<number> {
  restoreHome();
  if (/(^|\/)docker-credential-[^/]*$/.test(calledPath())) {
    return (await import("./lib/docker/helper.ts")).runDockerHelper(args);
  }
  const helperCall = parseHelperArguments(args);
  if (helperCall) return runHelper(helperCall);
  if (args.length === 1 && args[0] === "server") {
    return (await import("./lib/daemon/server.ts")).serve();
  }
  if (args.length === 1 && args[0] === "lender") {
    return (await import("./lib/loan/lender.ts")).serveLoan();
  }
  // A guess from the bare words, since parsing them takes a tenth of an unlock.
  if (args.includes("unlock") || args.includes("lend")) {
    const kind = args.includes("unlock") ? "server" : "lender";
    (await import("./lib/lifecycle/spawn.ts")).spawnAhead(kind);
  }
  return (await import("./lib/cli/run.ts")).runCommandLine(args);
}

Deno.exit(await main(Deno.args).catch(reportFailure));

import { showDuration, timeoutSeconds } from "../../base/durations.ts";
import { Failure, failureOf } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { folderOf, isSamePath, shellWord } from "../../base/paths.ts";
import { showMinute } from "../../base/time.ts";
import { type Entry, usernameOf } from "../../credential/entry.ts";
import { nameOf } from "../../credential/summary.ts";
import { parseTypedUrl } from "../../credential/typed_url.ts";
import { checkSocket } from "../../daemon/socket.ts";
import { commitLoan, commitLoanEnd } from "../../lifecycle/loans.ts";
import { loanFiles, loansFolderOf, newLoanName } from "../../loan/files.ts";
import { folderBehind, shownFolder } from "../../loan/links.ts";
import { print, tell } from "../../terminal/output.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { namesSocket, socketsOf, vaultOf } from "../../unlock/vault_paths.ts";
import { usageError } from "../arguments.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfSeveral } from "../several.ts";
import { findCommand } from "../table.ts";

/** `NICATOR_TIMEOUT` is for the vault, and may be far longer than a loan should last. */
const DEFAULT_TIME = "1h";

async function end({ paths, values, words }: Invocation): Promise<number> {
  if (words.length > 0 || values.has("name") || values.has("timeout")) {
    throw usageError(
      "lend --end takes only the loan's name",
      findCommand("lend"),
    );
  }
  const typed = values.get("end")!;
  const path = typed.includes("/") ? userPath(typed) : undefined;
  const folder = path && folderBehind(path);
  const socket = folder
    ? socketsOf(paths).find((socket) =>
      isSamePath(loansFolderOf(socket), folderOf(folder))
    )
    : paths.socket;
  if (!socket) {
    throw new Failure(`no loan has the folder ${path}; it may have ended`, {
      cure: ["status"],
    });
  }
  const files = loanFiles(socket, folder?.split("/").at(-1) ?? typed);
  tell(
    await commitLoanEnd(socket, files)
      ? `ended the loan '${files.name}'`
      : `the loan '${files.name}' had ended already`,
  );
  return 0;
}

function tellOfEntry(entry: Entry): void {
  const flaw = entry.password === undefined
    ? "; only git 2.46 or later can use it"
    : usernameOf(entry) === undefined
    ? "; it has no username, so an unattended git cannot use it"
    : "";
  tell(`lent ${nameOf(entry)}${flaw}`);
}

/** A cure that lends another entry must not lose the loan's name, nor make it last longer. */
function withOptions(failure: Failure, values: Map<string, string>): Failure {
  const { message, cure, kind } = failure;
  if (!Array.isArray(cure) || cure[0] !== "lend") return failure;
  const options = ["name", "timeout"].flatMap((name) =>
    values.has(name) ? [`--${name}`, values.get(name)!] : []
  );
  return new Failure(message, { cure: [...cure, ...options], kind });
}

/** `nicator lend`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, values, words } = invocation;
  if (values.has("end")) return end(invocation);
  if (words.length === 0) {
    throw usageError("lend needs a URL", findCommand("lend"));
  }
  // All is checked first, so that a mistake costs neither a passphrase nor the old loan.
  const urls = words.map(parseTypedUrl);
  const seconds = timeoutSeconds(values.get("timeout") ?? DEFAULT_TIME);
  const files = loanFiles(paths.socket, values.get("name") ?? newLoanName());
  checkSocket(files.control);
  const isLinked = !namesSocket(paths);
  const order = { files, urls, seconds, isLinked };
  const { opening, use } = openVault(invocation, "read");
  const { entries, several } = await use((vault) =>
    commitLoan({
      socket: paths.socket,
      path: vaultOf(paths),
      vault,
      secret: opening.secret,
    }, order)
  ).catch((error) => {
    throw withOptions(failureOf(error), values);
  });
  if (several) return tellOfSeveral(several);

  const folder = isLinked ? shownFolder(files) : files.folder;
  print([folder]);
  entries.forEach(tellOfEntry);
  const until = showMinute(Date.now() + seconds * 1000);
  tell(
    `the loan '${files.name}' lasts ${
      showDuration(seconds)
    }, until ${until}, or until nicator lock`,
  );
  tell(
    `give a container: -v ${shellWord(`${folder}:/loan:ro`)} --env-file ${
      shellWord(`${folder}.env`)
    }`,
  );
  return 0;
}

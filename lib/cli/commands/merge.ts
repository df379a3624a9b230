import { escapeControls } from "../../base/escape.ts";
import { type Cure, Failure, isFailure } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import { MAX_FILE_BYTES } from "../../base/limits.ts";
import { destinationOf, isSamePath, shellWord } from "../../base/paths.ts";
import { manualPage } from "../../base/program_path.ts";
import { print, tell } from "../../terminal/output.ts";
import { seriesOfPrompts } from "../../terminal/prompt.ts";
import { advise } from "../../unlock/advice.ts";
import { openVault } from "../../unlock/open_vault.ts";
import { openBeforeInput } from "../../unlock/opening.ts";
import { Merger } from "../../unlock/other_vault.ts";
import {
  usualVault,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import type { ClosedVault } from "../../vault/closed_vault.ts";
import { conflictCopiesOf, rescuedCopiesOf } from "../../vault/copies.ts";
import { readFile } from "../../vault/file.ts";
import { parseVault } from "../../vault/format.ts";
import type { Change, Merged } from "../../vault/merge.ts";
import { isOriginal } from "../../vault/original.ts";
import { tellOfChanges } from "../account_changes.ts";
import { usageError } from "../arguments.ts";
import { checkDeletable, deleteUnchanged } from "../importing/leftovers.ts";
import type { Invocation } from "../invocation.ts";
import { tellOfOutdatedLoans } from "../outdated_loans.ts";

/** The other vault. Only a file has `info`. */
type Other = ClosedVault & { info?: Deno.FileInfo };

/** How each kind of change begins its line. */
const VERBS: Record<Change, string> = {
  added: "added",
  replaced: "replaced",
  removed: "removed",
  purged: "purged",
  updated: "updated",
  history: "extended the history of",
};

async function readOther(
  { argument, stdin, given, switches }: Invocation,
): Promise<Other> {
  if (!argument) throw usageError("merge takes one FILE");
  if (/^\/(dev\/(fd\/|stdin)|proc\/)/.test(argument)) {
    throw usageError(`cannot open ${argument}; pipe it into: nicator merge -`);
  }
  const isPiped = argument === "-";
  if (isPiped && switches.has("delete-source")) {
    throw usageError("--delete-source needs a file, not standard input");
  }
  if (isPiped && (given.stdin || Deno.stdin.isTerminal())) {
    throw usageError(
      "merge - takes only a vault from a pipe; a passphrase comes from the terminal or -p",
    );
  }
  const name = isPiped ? "standard input" : userPath(argument);
  const file = isPiped
    ? { bytes: await stdin.rest(name, MAX_FILE_BYTES) }
    : await readFile(name);
  if (isPiped && file.bytes.length === 0) {
    throw new Failure(
      "standard input is empty, so the command before the pipe may have failed; nothing was merged",
    );
  }
  if (isOriginal(file.bytes)) {
    throw new Failure(
      `${name} is a vault of the original nicator, which dates no token; nicator import takes those`,
    );
  }
  const sealed = await parseVault(file.bytes, name);
  // The name also stands in the question for its passphrase.
  return {
    ...file,
    name: isPiped ? "the other vault" : name,
    sealed,
    modified: 0,
  };
}

/** The usual advice, `--passphrase-stdin`, cannot work where the vault comes that way. */
function noWayToAsk({ hasOtherKeys }: Merger): Failure {
  return hasOtherKeys
    ? new Failure(
      "the other vault has a passphrase or keys of its own, and nobody gave that passphrase; run this at a terminal, or copy the file and merge it by its name",
    )
    : new Failure("the vault is locked, and nobody gave its passphrase", {
      cure: ["unlock"],
    });
}

function report({ changes, hasNews }: Merged, dryRun: boolean): void {
  const kinds = Object.keys(VERBS) as Change[];
  const counts = kinds.slice(0, 4).map((kind) =>
    `${changes[kind].length} ${kind}`
  );
  print([
    ...kinds.flatMap((kind) =>
      changes[kind].map((url) => escapeControls(`${VERBS[kind]} ${url}`))
    ),
    (hasNews ? counts.join(", ") : "nothing to merge") +
    (dryRun ? " (dry run: nothing was written)" : ""),
  ]);
}

function tellOfOutlived(paths: VaultPaths, { outlived }: Merged): void {
  for (const { name, isLive } of outlived) {
    advise(
      paths,
      `${name} was purged in one vault, but a later token of it stays${
        isLive ? "" : " in the history"
      }; only if that one has leaked too`,
      ["remove", "--purge", ...isLive ? [] : ["--erased"], name],
    );
  }
}

/** Merges the other way round, and puts the result in the vault's place. */
function adoptionCure(vault: string, copy: string): Cure {
  const move = [copy, destinationOf(vault)].map(shellWord).join(" ");
  return {
    parts: [
      ["lock"],
      " && ",
      ["merge", vault, "-c", copy],
      ` && mv -v --backup=numbered ${move}`,
    ],
  };
}

function tellOfOtherKeys(
  paths: VaultPaths,
  { name, info }: Other,
  { deletes, keepsKeys }: { deletes: boolean; keepsKeys: boolean },
): void {
  // The adoption itself merges the usual vault into the copy.
  if (info && isSamePath(name, usualVault() ?? "")) return;
  const message =
    `${name} has a passphrase or keys of its own, and this vault keeps those that it has`;
  if (!info || deletes) {
    return tell(`${message}; to share them, see ${manualPage("machines.md")}`);
  }
  const choice = keepsKeys
    ? "if those are the ones that you want, delete that file yourself; if not, adopt the other's"
    : "you can adopt the other's";
  advise(
    paths,
    `${message}; ${choice}, and then delete the file ending in ~ that mv names`,
    adoptionCure(vaultOf(paths), name),
  );
}

/** `nicator merge`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, switches, given } = invocation;
  const dryRun = switches.has("dry-run");
  // The file is read first, so that nobody types a passphrase in vain.
  const other = await readOther(invocation);
  if (switches.has("delete-source")) checkDeletable(paths, other);

  using prompts = seriesOfPrompts();
  const vault = openVault(invocation, dryRun ? "read" : "change");
  if (given.stdin) await openBeforeInput(vault);
  const merger = new Merger(invocation, vault, other);
  const merged = await merger.merge({ dryRun }).catch((error) => {
    const isTaken = !other.info && isFailure(error, "nobody-to-ask");
    throw isTaken ? noWayToAsk(merger) : error;
  });
  prompts[Symbol.dispose]();

  report(merged, dryRun);
  tellOfOutlived(paths, merged);
  if (!dryRun) {
    await tellOfChanges(vault, merged.accounts);
    const { added, replaced, removed, purged } = merged.changes;
    const touched = added.concat(replaced, removed, purged);
    await tellOfOutdatedLoans({ paths, vault, touched });
  }

  // Such a copy may be the only file that has a new passphrase.
  const keepsKeys = merger.hasOtherKeys &&
    [
      ...conflictCopiesOf(vaultOf(paths)),
      ...rescuedCopiesOf(vaultOf(paths), [paths.socket]).map(({ copy }) =>
        copy
      ),
    ]
      .some((copy) => isSamePath(copy, other.name));
  const deletes = switches.has("delete-source") && !dryRun && !keepsKeys;
  if (merger.hasOtherKeys) {
    tellOfOtherKeys(paths, other, { deletes, keepsKeys });
  }
  if (!deletes) return 0;
  if ((await merger.merge({ dryRun: true })).hasNews) {
    tell(
      `kept ${other.name}: the vault was replaced meanwhile; run the command again`,
    );
    return 1;
  }
  return await deleteUnchanged(paths, other) ? 0 : 1;
}

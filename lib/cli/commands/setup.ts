import { causeOf, Failure } from "../../base/failure.ts";
import { userPath } from "../../base/home.ts";
import {
  folderOf,
  isSamePath,
  lstatOrNull,
  shellWord,
} from "../../base/paths.ts";
import { findOnPath, stableProgramPath } from "../../base/program_path.ts";
import { prepareSocket, whyNotPrivate } from "../../daemon/socket.ts";
import { readSettings, readSettingsHere } from "../../git/config.ts";
import { installScript } from "../../git/helper_script.ts";
import { flagsInConfig, timeoutInConfig } from "../../git/helpers.ts";
import { fastLine, plainLine } from "../../git/new_line.ts";
import { plaintextLeaks } from "../../git/plaintext.ts";
import { filesToImport } from "../../git/store_files.ts";
import { isUnlocked } from "../../lifecycle/daemon.ts";
import { tell } from "../../terminal/output.ts";
import { confirm } from "../../terminal/prompt.ts";
import { advise } from "../../unlock/advice.ts";
import { whyKeyFileFails } from "../../unlock/key_file.ts";
import { findOwnVault, rescue } from "../../unlock/rescue.ts";
import { unlockSeconds } from "../../unlock/timeout.ts";
import {
  findVaultPaths,
  flagWords,
  type PathFlags,
  usualVault,
  vaultOf,
  type VaultPaths,
} from "../../unlock/vault_paths.ts";
import { findVault } from "../../vault/closed_vault.ts";
import {
  combine,
  plaintextSources,
  type Source,
} from "../../vault/import_sources.ts";
import type { OpenVault } from "../../vault/operations.ts";
import { usageError } from "../arguments.ts";
import { deleteSource, tellOfPlaintext } from "../importing/leftovers.ts";
import { importSources, isImported } from "../importing/report.ts";
import { type Invocation, isAttended } from "../invocation.ts";
import {
  checkDockerSetup,
  configureDocker,
  mentionDocker,
  undoDocker,
} from "../setup/docker.ts";
import {
  checkAnswers,
  configureGit,
  mentionUnsentPaths,
  printLines,
} from "../setup/git.ts";
import { gatherSecret } from "../setup/keys.ts";
import { undoGit } from "../setup/undo.ts";

/** What became of the files of git's `store`. */
type ImportState = "confirmed now" | "imported" | "not imported";

function namesOf(sources: Source[]): string {
  return sources.map(({ name }) => name).join(" and ");
}

async function importUnasked(
  vault: OpenVault,
  sources: Source[],
): Promise<ImportState> {
  if (sources.length > 0) await importSources(vault, { sources });
  return "imported";
}

async function offerImport(
  invocation: Invocation,
  { vault, sources }: { vault: OpenVault; sources: Source[] },
): Promise<ImportState> {
  const { paths } = invocation;
  if (sources.length === 0 || await isImported(paths, combine(sources))) {
    return "imported";
  }
  const isWanted = isAttended(invocation) &&
    await isUnlocked(paths.socket, vaultOf(paths)) &&
    await confirm(`Import the credentials in ${namesOf(sources)}?`, true);
  if (!isWanted) return "not imported";
  await importSources(vault, { sources });
  return "confirmed now";
}

/** Deletes the imported files if the user wants that, and names those that stay. */
async function offerDeletion(
  { paths, vault }: { paths: VaultPaths; vault: OpenVault },
  { sources, mayAsk }: { sources: Source[]; mayAsk: boolean },
): Promise<void> {
  const deletes = mayAsk && await confirm(`Delete ${namesOf(sources)}?`, false);
  for (const source of sources) {
    if (deletes) await deleteSource({ paths, vault }, source);
    else tellOfPlaintext(paths, source);
  }
}

/** The key file of an earlier `setup -k`. Jobs rely on it, so it stays while it works. */
async function keptKeyFile(
  paths: VaultPaths,
  { credentials, keyFile }: PathFlags,
): Promise<string | undefined> {
  const isAbout = isSamePath(
    vaultOf(findVaultPaths({ credentials })),
    vaultOf(paths),
  );
  if (
    !keyFile || paths.flags.keyFile || !isAbout || !lstatOrNull(vaultOf(paths))
  ) return undefined;
  const flaw = await whyKeyFileFails(keyFile, await findVault(vaultOf(paths)));
  if (!flaw) return userPath(keyFile);
  tell(flaw);
}

/** The helper line that is asked for, with what it needs in place. */
async function prepareLine(
  { paths: { flags }, switches }: Invocation,
  { keyFile = flags.keyFile, timeout }: { keyFile?: string; timeout?: string } =
    {},
): Promise<string> {
  const args = flagWords({ ...flags, keyFile });
  if (timeout) args.push("-t", timeout);
  if (keyFile) {
    tell(`git unlocks the vault by itself, with the key file ${keyFile}`);
  }
  if (switches.has("plain")) return plainLine(args);
  try {
    await installScript();
    return fastLine(args);
  } catch (error) {
    tell(`${causeOf(error)}; using the plain helper line, which is slower`);
    return plainLine(args);
  }
}

/** git finds nicator without the PATH, but the user and every hint need it. */
function mentionPath(): void {
  if (findOnPath("nicator")) return;
  const folder = folderOf(stableProgramPath());
  tell(
    `${folder} is not on your PATH; add it in your shell's profile too`,
    `export PATH=${shellWord(folder)}:"$PATH"`,
  );
}

const EXCLUSIVE = [
  "fast plain",
  "undo fast",
  "undo plain",
  "undo print",
  "print docker",
  "undo drop-key-file",
  "undo import",
  "print import",
].map((pair) => pair.split(" "));

/** `nicator setup`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, switches } = invocation;
  const clash = EXCLUSIVE.find((pair) =>
    pair.every((name) => switches.has(name))
  );
  if (clash) throw usageError(`--${clash.join(" and --")} exclude each other`);
  if (switches.has("to-store") && !switches.has("undo")) {
    throw usageError("--to-store needs --undo");
  }
  if (switches.has("drop-key-file") && paths.flags.keyFile) {
    throw usageError("--drop-key-file and --key-file exclude each other");
  }
  if (switches.has("print")) {
    printLines(await prepareLine(invocation));
    return 0;
  }
  if (switches.has("undo")) {
    await undoGit(invocation, { toStore: switches.has("to-store") });
    await undoDocker(paths);
    return 0;
  }

  // All that can fail early does so before the config is touched.
  const before = await readSettings();
  const seconds = await unlockSeconds(invocation.values.get("timeout"));
  if (switches.has("docker")) checkDockerSetup(paths);
  prepareSocket(paths.socket);
  const line = await flagsInConfig(before);
  await rescue({ ...paths, line });
  if (lstatOrNull(vaultOf(paths))) await findOwnVault(paths);
  const keyFile = switches.has("drop-key-file")
    ? undefined
    : await keptKeyFile(paths, line);
  const steps = await gatherSecret(invocation, keyFile);
  // git will rely on this file, whatever opened the vault just now.
  const flaw = paths.flags.keyFile &&
    await whyKeyFileFails(paths.flags.keyFile, await findVault(vaultOf(paths)));
  if (flaw) throw new Failure(flaw);
  const files = await plaintextSources(await filesToImport());
  const sources = files.filter(({ entries }) => entries.length > 0);

  const vault = await steps.unlock(seconds);
  // While `store` is still on, so that Ctrl-C leaves git with its tokens.
  const importState = switches.has("import")
    ? await importUnasked(vault, files)
    : await offerImport(invocation, { vault, sources });

  const timeout = await timeoutInConfig(before);
  const isConfigured = await configureGit(
    await prepareLine(invocation, { keyFile, timeout }),
    before,
  );
  const usual = usualVault();
  if (paths.flags.credentials && usual && !isSamePath(usual, vaultOf(paths))) {
    tell(
      `git and token now use ${
        vaultOf(paths)
      } alone; without -c, other commands still use ${usual}`,
    );
  }
  const exposure = !switches.has("plain") &&
    whyNotPrivate(folderOf(paths.socket));
  if (exposure) {
    advise(
      paths,
      `git takes the slow way, since ${exposure.message}`,
      exposure.cure,
    );
  }
  // The user must know of these when asked to delete.
  const isSame = await checkAnswers(paths, { before, sources });
  await mentionUnsentPaths(paths);
  if (importState === "not imported") {
    advise(
      paths,
      `setup has not imported the plaintext credentials in ${namesOf(sources)}`,
      sources.length === 1 ? ["import", sources[0]!.name] : ["import"],
    );
  } else if (isConfigured) {
    // Until git runs nicator, these files are all that it has.
    await offerDeletion({ paths, vault }, {
      sources,
      mayAsk: importState === "confirmed now",
    });
  }
  const isMoved = !switches.has("docker") || await configureDocker(paths);
  if (!switches.has("docker")) mentionDocker(paths);
  mentionPath();
  await steps.offerKeys();

  // The cure for a config that cannot be written is the lines that were printed.
  const leaks = isConfigured ? plaintextLeaks(await readSettingsHere()) : [];
  for (const { message, cure } of leaks) tell(message, cure);
  return isConfigured && isSame && isMoved && leaks.length === 0 ? 0 : 1;
}

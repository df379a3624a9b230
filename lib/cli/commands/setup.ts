import { timeoutSeconds } from "../../base/durations.ts";
import { causeOf, Failure, isFailure } from "../../base/failure.ts";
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
import { flagsInConfig } from "../../git/helpers.ts";
import { fastLine, plainLine } from "../../git/new_line.ts";
import { plaintextLeaks } from "../../git/plaintext.ts";
import { filesToImport } from "../../git/store_files.ts";
import type { Secret } from "../../keys/secret.ts";
import { tell } from "../../terminal/output.ts";
import { confirm } from "../../terminal/prompt.ts";
import {
  daemonAt,
  findVaultKey,
  hasOtherVersion,
  isUnlocked,
  unlock,
  withSecret,
} from "../../unlock/access.ts";
import { whyKeyFileFails } from "../../unlock/key_file.ts";
import { findOwnVault, rescue } from "../../unlock/rescue.ts";
import {
  findVaultPaths,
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
  printLines,
  undoGit,
} from "../setup/git.ts";
import { offerKeys } from "../setup/keys.ts";
import { initVault } from "./init.ts";

/** What opens the vault, unless the vault is unlocked already or nobody can be asked. */
async function secretIfNeeded(
  invocation: Invocation,
): Promise<{ secret: Secret } | undefined> {
  const { paths, given, values } = invocation;
  if (!lstatOrNull(vaultOf(paths))) return initVault(invocation);
  const startsAnew = values.has("timeout") ||
    ((given.areAny || isAttended(invocation)) && await hasOtherVersion(paths));
  if (!startsAnew && await isUnlocked(paths)) return undefined;
  return findVaultKey(invocation, "use").catch((error) => {
    if (!isFailure(error, "nobody-to-ask")) throw error;
    tell(
      "the vault stays locked",
      ["unlock"],
    );
    return undefined;
  });
}

async function offerImport(
  invocation: Invocation,
  sources: Source[],
): Promise<void> {
  const { paths } = invocation;
  if (sources.length === 0) return;
  if (await isImported(paths, combine(sources))) {
    for (const source of sources) tellOfPlaintext(source);
    return;
  }
  const names = sources.map(({ name }) => name).join(" and ");
  const canAsk = isAttended(invocation) && await isUnlocked(paths);
  if (!canAsk || !await confirm(`Import the credentials in ${names}?`, true)) {
    tell(
      `setup has not imported the plaintext credentials in ${names}`,
      sources.length === 1 ? ["import", sources[0]!.name] : ["import"],
    );
    return;
  }
  const vault = daemonAt(paths);
  await importSources(vault, { sources });
  const deletes = await confirm(`Delete ${names}?`, false);
  for (const source of sources) {
    if (deletes) await deleteSource(vault, source);
    else tellOfPlaintext(source);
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
  { paths: own, switches }: Invocation,
  keyFile = own.flags.keyFile,
): Promise<string> {
  const paths = { ...own, flags: { ...own.flags, keyFile } };
  if (keyFile) {
    tell(`git unlocks the vault by itself, with the key file ${keyFile}`);
  }
  if (switches.has("plain")) return plainLine(paths);
  try {
    await installScript();
    return fastLine(paths);
  } catch (error) {
    tell(`${causeOf(error)}; using the plain helper line, which is slower`);
    return plainLine(paths);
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
].map((pair) => pair.split(" "));

/** `nicator setup`. */
export async function run(invocation: Invocation): Promise<number> {
  const { paths, switches } = invocation;
  const clash = EXCLUSIVE.find((pair) =>
    pair.every((name) => switches.has(name))
  );
  if (clash) throw usageError(`--${clash.join(" and --")} exclude each other`);
  if (switches.has("print")) {
    printLines(await prepareLine(invocation));
    return 0;
  }
  if (switches.has("undo")) {
    await undoGit();
    await undoDocker();
    return 0;
  }

  // All that can fail early does so before the config is touched.
  const before = await readSettings();
  const seconds = timeoutSeconds(invocation.values.get("timeout"));
  if (switches.has("docker")) checkDockerSetup(paths);
  prepareSocket(paths.socket);
  const line = flagsInConfig(before);
  await rescue({ ...paths, line });
  if (lstatOrNull(vaultOf(paths))) await findOwnVault(paths);
  const keyFile = await keptKeyFile(paths, line);
  const { secret } = await secretIfNeeded({
    ...invocation,
    paths: findVaultPaths(paths.flags, {
      credentials: paths.namedVault,
      keyFile,
    }),
  }) ?? {};
  // git will rely on this file, whatever opened the vault just now.
  const flaw = paths.flags.keyFile &&
    await whyKeyFileFails(paths.flags.keyFile, await findVault(vaultOf(paths)));
  if (flaw) throw new Failure(flaw);
  const sources = (await plaintextSources(await filesToImport())).filter((
    { entries },
  ) => entries.length > 0);

  const isConfigured = await configureGit(
    await prepareLine(invocation, keyFile),
    before,
  );
  if (secret) {
    await unlock(paths, { gathered: await withSecret(paths, secret), seconds });
  }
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
    tell(`git takes the slow way, since ${exposure.message}`, exposure.cure);
  }
  // Before the import, so that the user knows of these when asked to delete.
  const isSame = await checkAnswers(paths, { before, sources });
  await offerImport(invocation, sources);
  const isMoved = !switches.has("docker") || await configureDocker(paths);
  if (!switches.has("docker")) mentionDocker();
  mentionPath();
  await offerKeys(invocation, secret);

  // The cure for a config that cannot be written is the lines that were printed.
  const leaks = isConfigured ? plaintextLeaks(await readSettingsHere()) : [];
  for (const { message, cure } of leaks) tell(message, cure);
  return isConfigured && isSame && isMoved && leaks.length === 0 ? 0 : 1;
}

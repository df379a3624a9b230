// What `doctor` looks at. A check that throws has found a problem.

import { toText } from "../base/bytes.ts";
import { causeOf } from "../base/failure.ts";
import { folderOf, lstatOrNull, resolved, shellWord } from "../base/paths.ts";
import { programPath } from "../base/runtime.ts";
import { VERSION } from "../base/version.ts";
import { statusOf } from "../daemon/client.ts";
import { checkSocket, exposureOf, pidFileOf } from "../daemon/socket.ts";
import { fromMemoryNotice } from "../daemon/wire.ts";
import { findVault, originalCopies } from "../vault/passphrase_operations.ts";
import { daemonAt, isUnlocked, openVault } from "./access.ts";
import type { Call } from "./arguments.ts";
import { showDuration } from "./durations.ts";
import { expiryWarning, WARNING_MS } from "./expiry.ts";
import { readSettings } from "./git/config.ts";
import { commandOf } from "./git/helper_line.ts";
import {
  activeHelpers,
  describeHelper,
  GENERAL_KEY,
  isFastLine,
  isNicator,
  isPlaintext,
  removalOf,
} from "./git/helpers.ts";
import { plaintextLeaks, plaintextSources } from "./git/plaintext.ts";
import { flagWords, home, vaultOf } from "./place.ts";

/** One line of the report, and the command that cures it. */
export interface Diagnosis {
  level: "ok" | "note" | "problem";
  message: string;
  cure?: string;
}

type Check = (call: Call) => AsyncGenerator<Diagnosis>;

const STICKY = 0o1000;

function problem(message: string, cure: string): Diagnosis {
  return { level: "problem", message, cure };
}

async function* checkVault({ place }: Call): AsyncGenerator<Diagnosis> {
  const path = vaultOf(place);
  const word = shellWord(path);
  const info = lstatOrNull(resolved(path));
  if (!info) {
    return yield problem(`there is no vault at ${path}`, "nicator init");
  }
  if (info.isFile && info.uid !== Deno.uid()) {
    const sudo = Deno.uid() === 0 ? "" : "sudo ";
    const cure = `${sudo}chown ${Deno.uid()} ${word}`;
    return yield problem(`the vault ${path} belongs to another user`, cure);
  }
  const mode = info.mode! & 0o777;
  const isPrivate = mode === 0o600 || mode === 0o400;
  if (info.isFile && !isPrivate) {
    const message = `the vault ${path} has mode ${mode.toString(8)}, not 600`;
    yield problem(message, `chmod 600 ${word}`);
  }
  try {
    if (!(await findVault(path)).sealed) {
      const message = `the vault ${path} is in the original nicator's format`;
      yield { level: "note", message, cure: "nicator unlock" };
    } else if (isPrivate) {
      yield { level: "ok", message: `the vault ${path} is whole and private` };
    }
  } catch (error) {
    const message = causeOf(error);
    if (/newer version|^cannot read/.test(message)) throw error;
    yield problem(message, `mv --backup=numbered ${word} ${word}.unreadable`);
  }
  for (const copy of originalCopies(path)) {
    const message = `the copy of an original vault is still at ${copy}`;
    yield problem(message, `rm ${shellWord(copy)}`);
  }
}

async function* checkDaemon({ place }: Call): AsyncGenerator<Diagnosis> {
  const { socket } = place;
  const info = checkSocket(socket);
  const folder = lstatOrNull(resolved(folderOf(socket)));
  if (folder && folder.mode! & 0o002 && !(folder.mode! & STICKY)) {
    const cure = `chmod o-w ${shellWord(folderOf(socket))}`;
    yield problem(`other users can replace the socket ${socket}`, cure);
  }
  if (info && info.mode! & 0o077) {
    const cure = `chmod 600 ${shellWord(socket)}`;
    yield problem(`the socket ${socket} is open to others`, cure);
  }
  const status = await statusOf(socket);
  if (!status) {
    const message = `no daemon of nicator's answers at ${socket}`;
    return yield info
      ? { level: "note", message, cure: "nicator lock" }
      : { level: "ok", message: "the vault is locked" };
  }
  const { version, vault, trouble, secondsLeft, hardened } = status;
  const cure = "nicator unlock";
  if (version !== VERSION) {
    yield problem(`the daemon is version ${version}, not ${VERSION}`, cure);
  } else if (trouble) {
    yield problem(`the daemon cannot save: ${fromMemoryNotice(trouble)}`, cure);
  } else if (!await isUnlocked(place)) {
    const level = place.namedVault ? "problem" : "note";
    yield { level, message: `the daemon holds another vault, ${vault}`, cure };
  } else {
    const left = showDuration(secondsLeft);
    yield {
      level: "ok",
      message: `the daemon (${version}) holds the vault for ${left}`,
    };
  }
  if (!hardened) {
    const message = "the daemon found no libc, so it can be traced and dumped";
    yield { level: "note", message };
  }
}

async function* checkGit({ place }: Call): AsyncGenerator<Diagnosis> {
  const settings = await readSettings("here");
  const helpers = activeHelpers(settings);
  for (const helper of helpers.filter((own) => !isPlaintext(own))) {
    const when = helper.isConditional ? " in some repositories" : "";
    yield { level: "ok", message: `git runs ${describeHelper(helper)}${when}` };
  }
  const ours = helpers.filter(isNicator);
  const isFast = ours.some(isFastLine);
  const setup = isFast ? "nicator setup --fast" : "nicator setup";
  if (ours.length === 0) {
    // `setup` cannot overrule a repository that cancels the global helpers.
    const reset = settings.findLast(({ key, value }) =>
      key === GENERAL_KEY && !value
    );
    const isSetUp = activeHelpers(await readSettings("anywhere")).some(
      isNicator,
    );
    const cure = isSetUp && reset ? removalOf(reset, "^$") : setup;
    yield problem("git does not run nicator", cure);
  }
  for (const { value } of ours) {
    const { program, args } = commandOf(toText(value));
    if (
      / -[cs] /.test(args) && args.replace(/ "\$1".*/, "") !== flagWords(place)
    ) {
      const message =
        "git's helper line names its own vault or socket; give other commands the same -c and -s";
      yield { level: "note", message };
    }
    if (!program.startsWith("/")) continue;
    if (!lstatOrNull(program)) {
      yield problem(`git's helper ${program} does not exist`, setup);
    } else if (resolved(program) !== resolved(programPath())) {
      yield {
        level: "note",
        message: `git runs another nicator, ${program}`,
        cure: setup,
      };
    }
  }
  if (isFast) {
    const exposure = exposureOf(folderOf(place.socket));
    if (exposure) throw exposure;
    if (await isUnlocked(place) && !lstatOrNull(pidFileOf(place.socket))) {
      const message =
        "the fast line cannot see the daemon, and takes the slow way";
      yield { level: "note", message, cure: "nicator lock" };
    }
  }
}

async function* checkPlaintext({ place }: Call): AsyncGenerator<Diagnosis> {
  const settings = await readSettings("here");
  const leaks = plaintextLeaks(settings);
  for (const { message, cure } of leaks) yield problem(message, cure);
  const sources = await plaintextSources(settings, [`${home()}/.netrc`]);
  for (const { name, entries } of sources) {
    // What is left in such a file, `import` would not take or delete.
    const isImported = entries.length === 0 ||
      await daemonAt(place).perform("merge", { entries, dryRun: true }).then(
        (verdicts) =>
          verdicts.every((verdict) =>
            verdict === "present" || verdict === "older"
          ),
        () => false,
      );
    const command = isImported ? "rm" : "nicator import --delete-source";
    const message = `${name} holds credentials in plain text` +
      (isImported ? "; look it over, as there is nothing more to import" : "") +
      (name.endsWith("netrc") ? "; programs such as curl may need it" : "");
    yield problem(message, `${command} ${shellWord(name)}`);
  }
  if (leaks.length + sources.length === 0) {
    yield { level: "ok", message: "no credentials were found in plain text" };
  }
}

async function* checkExpiry(call: Call): AsyncGenerator<Diagnosis> {
  // What keeps the daemon from answering has been reported above.
  const status = await statusOf(call.place.socket).catch(() => undefined);
  if (status === undefined || status?.trouble) return;
  if (!call.secrets.areGiven && !await isUnlocked(call.place)) {
    return yield {
      level: "note",
      message: "expiry dates are checked only while unlocked",
    };
  }
  const now = Date.now();
  const vault = await openVault(call, { onlyReads: true });
  const tokens = await vault.perform("expiring", { before: now + WARNING_MS });
  for (const token of tokens) {
    yield { level: "problem", ...expiryWarning(token, now) };
  }
  if (tokens.length === 0) {
    yield { level: "ok", message: "no token expires within a week" };
  }
}

/** The checks, in the order of the report. */
export const CHECKS: Check[] = [
  checkVault,
  checkDaemon,
  checkGit,
  checkPlaintext,
  checkExpiry,
];

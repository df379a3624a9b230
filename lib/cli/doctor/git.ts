import { toText } from "../../base/bytes.ts";
import { folderOf, isSamePath, lstatOrNull } from "../../base/paths.ts";
import { programPath } from "../../base/runtime.ts";
import { pidFileOf, whyNotPrivate } from "../../daemon/socket.ts";
import { readSettings } from "../../git/config.ts";
import { commandOf } from "../../git/helper_line.ts";
import {
  activeHelpers,
  describeHelper,
  GENERAL_KEY,
  isFastLine,
  isNicator,
  isPlaintext,
  removalOf,
} from "../../git/helpers.ts";
import { isUnlocked } from "../../unlock/access.ts";
import { flagWords } from "../../unlock/vault_paths.ts";
import type { Invocation } from "../invocation.ts";
import { type Diagnosis, problem } from "./diagnosis.ts";

/** Which helpers git runs, and whether this nicator is one of them. */
export async function* checkGit(
  { paths }: Invocation,
): AsyncGenerator<Diagnosis> {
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
      / -[cs] /.test(args) && args.replace(/ "\$1".*/, "") !== flagWords(paths)
    ) {
      const message =
        "git's helper line names its own vault or socket; give other commands the same -c and -s";
      yield { level: "note", message };
    }
    if (!program.startsWith("/")) continue;
    if (!lstatOrNull(program)) {
      yield problem(`git's helper ${program} does not exist`, setup);
    } else if (!isSamePath(program, programPath())) {
      yield {
        level: "note",
        message: `git runs another nicator, ${program}`,
        cure: setup,
      };
    }
  }
  if (isFast) {
    const exposure = whyNotPrivate(folderOf(paths.socket));
    if (exposure) throw exposure;
    if (await isUnlocked(paths) && !lstatOrNull(pidFileOf(paths.socket))) {
      const message =
        "the fast line cannot see the daemon, and takes the slow way";
      yield { level: "note", message, cure: "nicator lock" };
    }
  }
}

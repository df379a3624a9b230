// The main job, with real git on a real terminal, in a throwaway HOME.

import { install } from "./build/layout.ts";
import { KINDS } from "./build/program.ts";
import { scratchFolder, script } from "./build/tools.ts";
import { serveGit } from "./support/git_server.ts";
import { Sandbox } from "./support/sandbox.ts";
import { Terminal } from "./support/terminal.ts";

const PASSPHRASE = "correct horse battery staple";
const USERNAME = "demo-user";
const TOKEN = "demo-token-4f9c2e";

// Ctrl-C ends the demo between two steps, so that it can still clean up.
const interruption = new AbortController();
Deno.addSignalListener(
  "SIGINT",
  () => interruption.abort(new Error("interrupted")),
);

/** Shows a step. An unexpected prompt fails it, since nothing answers that. */
async function step(
  sandbox: Sandbox,
  line: string,
  { answers = [], code = 0 }: { answers?: [string, string][]; code?: number } =
    {},
): Promise<void> {
  interruption.signal.throwIfAborted();
  console.log(`$ ${line}`);
  const terminal = new Terminal(sandbox, line, {
    env: { NO_COLOR: "1", GIT_PAGER: "cat" },
  });
  for (const [prompt, answer] of answers) await terminal.answer(prompt, answer);
  const status = await terminal.end();
  if (terminal.screen) console.log(terminal.screen.trimEnd());
  if (status !== code) throw new Error(`that exited ${status}, not ${code}`);
  if ([PASSPHRASE, TOKEN].some((secret) => terminal.screen.includes(secret))) {
    throw new Error("a secret was shown");
  }
}

await script(async () => {
  using prefix = scratchFolder();
  console.log(`# Built ${KINDS[await install(prefix.path)]}.`);
  await using sandbox = new Sandbox(prefix.path);
  const url = await serveGit(sandbox).addRepository(
    "private.git",
    `${USERNAME}:${TOKEN}`,
  );
  const passphrase: [string, string] = ["Passphrase", PASSPHRASE];
  // Under git, nicator asks in ssh's words, which lazygit and editors know.
  const questionUnderGit = "Enter passphrase for key";
  const login: [string, string][] = [["Username", USERNAME], [
    "Password",
    TOKEN,
  ]];
  const say = (text: string): void => console.log(`\n# ${text}`);

  say("Make a vault, tell git about it, and unlock it for an hour.");
  await step(sandbox, "nicator init", {
    answers: [["New passphrase", PASSPHRASE], ["Once more", PASSPHRASE]],
  });
  await step(
    sandbox,
    `git config --global credential.helper ${sandbox.program}`,
  );
  await step(sandbox, "nicator unlock -t 3600", { answers: [passphrase] });

  say("git asks once.");
  await step(sandbox, `git clone -q ${url}`, { answers: login });
  await step(sandbox, "git -C private commit -q --allow-empty -m Work");

  say("Now it asks nothing.");
  await step(sandbox, "git -C private push --no-progress");
  await step(sandbox, "nicator list");

  say(
    "Nothing in the vault is readable: grep counts no line with these words.",
  );
  await step(sandbox, "od -A d -c -N 64 ~/.nicator-credentials");
  await step(
    sandbox,
    `grep -c -a -e ${TOKEN} -e ${USERNAME} -e 127.0.0.1 ~/.nicator-credentials`,
    { code: 1 },
  );

  say("Locked, and with the passphrase left empty, git asks again.");
  await step(sandbox, "nicator lock");
  await step(sandbox, "git -C private fetch", {
    answers: [[questionUnderGit, ""], ...login],
  });

  say("Unlocked, the token is still there.");
  await step(sandbox, "nicator unlock", { answers: [passphrase] });
  await step(sandbox, "git -C private ls-remote origin main");

  say("Or let git ask for the passphrase when it needs the token.");
  await step(sandbox, "nicator lock");
  await step(sandbox, "git -C private push", {
    answers: [[questionUnderGit, PASSPHRASE]],
  });

  say("A job has nobody to type the passphrase, so it gets a key.");
  await step(sandbox, "nicator key add nightly --output ~/nightly.key", {
    answers: [passphrase],
  });
  await step(sandbox, "nicator lock");
  await step(
    sandbox,
    "NICATOR_KEY_FILE=~/nightly.key git -C private ls-remote origin main",
  );
  await step(sandbox, "nicator key list");

  say(
    "A container would get one entry, through a socket. Here stock git borrows it.",
  );
  await step(
    sandbox,
    `loan=$(nicator lend ${url.replace(/\/[^/]*$/, "")} --name demo -t 10m)`,
  );
  await step(
    sandbox,
    `git -C private -c credential.helper= -c 'credential.helper=cache --timeout 0 --socket ${sandbox.socket}.nicator-loans/demo/socket' ls-remote origin main`,
  );
  await step(sandbox, "nicator status");
  await step(sandbox, "nicator lock");
  say("Every step worked.");
});

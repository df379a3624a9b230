// Commands that overlap act as if they had run in turn.

import { assert, assertEquals } from "@std/assert";
import * as fc from "fast-check";
import { lstatOrNull, removeIfThere } from "../../../lib/base/paths.ts";
import { sleep } from "../../../lib/base/time.ts";
import { secretOf } from "../../../lib/keys/secret.ts";
import { findVault, readContents } from "../../../lib/vault/closed_vault.ts";
import { finish } from "../../../scripts/support/sandbox.ts";
import { addSshKey, startAgent } from "../../../scripts/support/ssh_agent.ts";
import { until } from "../../../scripts/support/terminal.ts";
import { IS_STRESS, SEED, test } from "../../support/harness.ts";
import { LOGIN, PASSPHRASE, World } from "../../support/world.ts";

const OTHER = "another passphrase";
const LOANS = ["a", "b"];

/** How a command comes by a secret, and whether that opens the vault in a state. */
const WAYS = {
  passphrase: {
    args: ["-p", PASSPHRASE],
    fits: (state) => state.passphrase === PASSPHRASE,
  },
  "key file": {
    env: { NICATOR_KEY_FILE: "job.key" },
    fits: (state) => state.keys.includes("job"),
  },
  agent: {
    fits: (state, { isUnlock } = {}) =>
      state.keys.includes("laptop") && (isUnlock || !state.isHeld),
  },
  nothing: { fits: () => false },
};

const withName = (names, name) => [...new Set([...names, name])].sort();
const without = (names, name) => names.filter((other) => other !== name);

/** Each command: its words, and what it changes when it runs alone; false if it fails. */
const COMMANDS = {
  lock: {
    words: () => ["lock"],
    effect: () => ({ isUnlocked: false, isHeld: true, loans: [] }),
  },
  unlock: {
    words: () => ["unlock"],
    effect: (state, { way }) =>
      WAYS[way].fits(state, { isUnlock: true }) &&
      { isUnlocked: true, isHeld: false },
  },
  lend: {
    words: ({ name }) => ["lend", "example.com", "--name", name],
    effect: (state, { way, name }) =>
      (state.isUnlocked || WAYS[way].fits(state)) &&
      { loans: withName(state.loans, name) },
  },
  end: {
    words: ({ name }) => ["lend", "--end", name],
    effect: (state, { name }) => ({ loans: without(state.loans, name) }),
  },
  passwd: {
    words: () => ["passwd", "--passphrase-stdin"],
    effect: (state, { way, name }) =>
      WAYS[way].fits(state) && { isUnlocked: false, passphrase: name },
  },
  add: {
    words: ({ token }) => ["add", `me@${token}.test`],
    effect: (state, { way }) =>
      (state.isUnlocked || WAYS[way].fits(state)) && {},
  },
  enrol: {
    words: ({ name }) => ["key", "add", name],
    effect: (state, { way, name }) =>
      WAYS[way].fits(state) && !state.keys.includes(name) &&
      { keys: withName(state.keys, name) },
  },
  remove: {
    words: ({ name }) => ["key", "remove", name],
    effect: (state, { way, name }) =>
      WAYS[way].fits(state) && state.keys.includes(name) &&
      { isUnlocked: false, keys: without(state.keys, name) },
  },
  git: {
    effect: (state, { way }) =>
      (state.isUnlocked || WAYS[way].fits(state)) && { isUnlocked: true },
  },
};

const some = (weight, kind, ways = ["nothing"], names = [undefined]) => ({
  weight,
  arbitrary: fc.record({
    kind: fc.constant(kind),
    way: fc.constantFrom(...ways),
    name: fc.constantFrom(...names),
    delay: fc.nat(120),
    pauses: fc.array(fc.tuple(fc.nat(60), fc.nat(250)), { maxLength: 5 }),
  }),
});

const anyCase = fc.record({
  start: fc.constantFrom("unlocked", "unlocked", "expired", "locked"),
  hasLoan: fc.boolean(),
  daemonPauses: fc.array(fc.tuple(fc.nat(200), fc.nat(200)), { maxLength: 2 }),
  commands: fc.uniqueArray(
    fc.oneof(
      some(5, "lock"),
      some(3, "unlock", ["passphrase", "key file", "agent"]),
      some(5, "lend", Object.keys(WAYS), LOANS),
      some(1, "end", ["nothing"], LOANS),
      some(1, "passwd", ["passphrase", "key file"], [PASSPHRASE, OTHER]),
      some(5, "add", ["passphrase", "key file"]),
      some(2, "enrol", ["passphrase"], ["spare", "extra"]),
      some(2, "remove", ["passphrase"], ["job", "laptop", "spare"]),
      some(5, "git", ["key file", "agent"], ["fill", "approve"]),
    ),
    {
      minLength: 3,
      maxLength: 6,
      selector: ({ kind, way, name }) => `${kind} ${way} ${name}`,
    },
  ),
});

/** Lets a process, or a group, run and stand still in turn, until `isOver`. */
async function stutter(id, pauses, isOver) {
  for (const [running, standing] of pauses) {
    await sleep(running);
    if (isOver()) return;
    try {
      Deno.kill(id, "SIGSTOP");
      await sleep(standing);
      Deno.kill(id, "SIGCONT");
    } catch {
      // It has ended, or has no group of its own yet.
    }
  }
}

async function perform(world, command, at) {
  const { kind, way, name, delay, pauses } = command;
  const { args = [], env } = WAYS[way];
  const token = name === "approve" || kind === "add"
    ? `token-${at}`
    : undefined;
  await sleep(delay);
  const started = performance.now();
  const child = world.spawn(
    kind === "git"
      ? ["git", "credential", name]
      : [world.program, ...COMMANDS[kind].words({ name, token }), ...args],
    {
      env: {
        GIT_TERMINAL_PROMPT: "0",
        ...way === "agent" ? {} : { SSH_AUTH_SOCK: undefined },
        ...env,
      },
    },
  );
  const input = kind === "passwd" || kind === "add"
    ? `${token ?? name}\n`
    : `url=https://${token ? `me:${token}@${token}.test` : "example.com"}\n`;
  let ended;
  const [{ code, stderr }] = await Promise.all([
    finish(child, input).finally(() => ended = performance.now()),
    stutter(-child.pid, pauses, () => ended),
  ]);
  // git exits 0 whatever its helper's `store` does.
  const isOk = code === 0 && !stderr.includes("was not saved");
  return { kind, way, name, token, isOk, stderr, started, ended };
}

/** Whether some order of the runs gives their statuses and the end state. */
function hasSerialOrder(runs, { start, end }) {
  // `lock` acts twice, so only it keeps its place among what ran beside it.
  const isBesideLock = (pair) =>
    runs.some((lock) =>
      lock.kind === "lock" && !pair.includes(lock) &&
      pair.every((run) => run.started < lock.ended && lock.started < run.ended)
    );
  const mustPrecede = (a, b) => a.ended < b.started && !isBesideLock([a, b]);
  const search = (state, left) =>
    left.length === 0
      ? JSON.stringify(state) === JSON.stringify(end)
      : left.some((run) => {
        const change = COMMANDS[run.kind].effect(state, run);
        return !!change === run.isOk &&
          !left.some((other) => mustPrecede(other, run)) &&
          search({ ...state, ...change }, without(left, run));
      });
  return search(start, runs);
}

async function observe(world) {
  const vault = await findVault(world.vault);
  const { keys, entries } = await readContents(
    vault,
    secretOf(world.read("audit.key").trim()),
  );
  const { unlocked, loans } = await world.status();
  const state = {
    isUnlocked: unlocked,
    isHeld: !!lstatOrNull(`${world.socket}.nicator-locked`),
    loans: loans.map(({ name }) => name),
    keys: keys.map(({ name }) => name).sort(),
    passphrase: await readContents(vault, secretOf(PASSPHRASE)).then(
      () => PASSPHRASE,
      () => OTHER,
    ),
  };
  return { state, tokens: entries.map(({ password }) => password) };
}

/** The sockets of this world's daemons and lenders, also those whose file is gone. */
async function listeners(world) {
  return (await world.proc("net", "unix")).split("\n").filter((line) =>
    line.includes(` ${world.root}/run/`)
  );
}

async function check(world, { start, hasLoan, daemonPauses, commands }) {
  removeIfThere(`${world.socket}.nicator-locked`);
  if (start === "locked") await world.ok(["lock"]);
  if (start === "unlocked") await world.unlock();
  if (hasLoan) {
    await world.ok(["lend", "example.com", "--name", "a", "-p", PASSPHRASE]);
  }
  // A named loan's folder outlasts it, and `lend --end` needs no more.
  for (const name of LOANS) {
    const folder = `${world.socket}.nicator-loans/${name}`;
    Deno.mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  const before = {
    isUnlocked: start === "unlocked",
    isHeld: start === "locked",
    loans: hasLoan ? ["a"] : [],
    keys: ["audit", "job", "laptop"],
    passphrase: PASSPHRASE,
  };
  const pid = start === "unlocked" &&
    parseInt(world.read(`${world.socket}.nicator-pid`));
  const [runs] = await Promise.all([
    Promise.all(commands.map((command, at) => perform(world, command, at))),
    pid && stutter(pid, daemonPauses, () => false),
  ]);

  const { state, tokens } = await observe(world);
  const story = JSON.stringify({ before, runs, after: state }, null, 1);
  assert(hasSerialOrder(runs, { start: before, end: state }), story);
  for (const { token = "first", isOk } of runs) {
    assert(!isOk || tokens.includes(token), `${token} is lost: ${story}`);
  }
  if (state.isUnlocked) {
    const stored = await world.helper("store", { ...LOGIN, password: "next" });
    assertEquals([stored.code, stored.stderr], [0, ""], story);
  }
  await world.ok(["lock"]);
  await until(
    async () => (await listeners(world)).length === 0,
    () => `lock left a process: ${story}`,
  );
}

test(
  "property: overlapping commands end as some serial order would, lose no token, and leave nothing that lock misses",
  async () => {
    // The fast line has a moment in which a request fails; docs/security.md says so.
    await using world = await World.unlocked("plain");
    await world.store({ ...LOGIN, password: "first" });
    await startAgent(world);
    await addSshKey(world, "laptop");
    await world.ok(["key", "add", "laptop", "--ssh", "-p", PASSPHRASE]);
    for (const name of ["job", "audit"]) await world.addKey(name);
    assertEquals((await listeners(world)).length > 0, true);
    await world.ok(["lock"]);
    const template = world.read(world.vault);
    await fc.assert(
      fc.asyncProperty(fc.noShrink(anyCase), (example) => {
        world.write(world.vault, template);
        return check(world, example);
      }),
      { seed: SEED, numRuns: IS_STRESS ? 80 : 12, unbiased: true },
    );
  },
  { needs: ["ssh-agent"] },
);

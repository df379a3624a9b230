// The installed program in a sandbox, with shorthands for the common steps.

import { assert, assertEquals, assertMatch } from "@std/assert";
import { toBytes, toByteString } from "../../lib/base/bytes.ts";
import { shellWord } from "../../lib/base/paths.ts";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";
import { parseTypedUrl } from "../../lib/credential/typed_url.ts";
import { ask, statusOf } from "../../lib/daemon/client.ts";
import { Sandbox } from "../../scripts/support/sandbox.ts";
import { Terminal } from "../../scripts/support/terminal.ts";
import { cheapVault } from "./cheap_vault.ts";
import { linesFor } from "./harness.ts";
import { copySetup, startDaemon } from "./shortcuts.ts";

export const PREFIX = Deno.env.get("TEST_PREFIX");
if (!PREFIX) {
  throw new Error("a World is for tests/e2e; run those with: deno task test");
}

export const PASSPHRASE = "correct horse";
/** How an unlock on demand asks. */
export const ON_DEMAND = "Enter passphrase for key";
export const LOGIN = {
  protocol: "https",
  host: "example.com",
  username: "dev",
};

export function request(fields) {
  return linesFor(fields).map((line) => `${line}\n`).join("");
}

export function fieldsOf(text) {
  return Object.fromEntries(
    text.split("\n").filter(Boolean).map((line) =>
      /^(.*?)=(.*)$/s.exec(line).slice(1)
    ),
  );
}

/** Asserts one clear error: its status, its cause, and at most a cure. */
export function assertFails({ code, stdout, stderr }, cause, expectedCode = 1) {
  assertMatch(stderr, cause);
  assertMatch(stderr, /^nicator: [^\n]+\n( {2}run: [^\n]+\n)?$/);
  assertEquals([code, stdout], [expectedCode, ""]);
}

export class World extends Sandbox {
  /** A folder that lasts for the whole run, for what is slow to build. */
  shared = Deno.env.get("TEST_SHARED");

  constructor(prefix = PREFIX) {
    super(prefix);
    const first = Deno.env.get("TEST_PATH");
    if (first) this.env.PATH = `${first}:${this.env.PATH}`;
  }

  /** With an empty vault of a low Argon2 cost. */
  static async locked() {
    const world = new World();
    await world.newVault();
    return world;
  }

  /** With the vault that `init` makes, for a test of the passphrase or its cost. */
  static async afterInit() {
    const world = new World();
    await world.ok(["init", "-p", PASSPHRASE]);
    return world;
  }

  /**
   * As after `unlock`, or after `setup` with the "plain" or the "fast" line.
   * A test of what those commands do must run them itself.
   */
  static async unlocked(line, { hasFullCost } = {}) {
    const world = await (hasFullCost ? World.afterInit() : World.locked());
    if (line) await copySetup(world, { line, passphrase: PASSPHRASE });
    await startDaemon(world, PASSPHRASE);
    return world;
  }

  /** The same with the password "p" for `LOGIN`, as git would have stored it. */
  static async withToken(line, options) {
    const world = await World.unlocked(line, options);
    const input = linesFor({ ...LOGIN, password: "p" });
    await ask(world.socket, { action: "store", input });
    return world;
  }

  /** Writes an empty vault of a low Argon2 cost, and gives its path. */
  async newVault(name = this.vault, passphrase = PASSPHRASE) {
    return this.write(name, await cheapVault(passphrase));
  }

  nicator(args, options) {
    return this.run([this.program, ...args], options);
  }

  ok(args, options) {
    return this.must([this.program, ...args], options);
  }

  sh(line, options) {
    return this.run(["sh", "-c", line], options);
  }

  terminal(line, options) {
    return new Terminal(this, line, options);
  }

  unlock(...args) {
    return this.ok(["unlock", "-p", PASSPHRASE, ...args]);
  }

  helper(action, fields, options) {
    return this.nicator([action], { input: request(fields), ...options });
  }

  store(fields) {
    return this.ok(["store"], { input: request(fields) });
  }

  /** Gives the unlocked vault a token, as `add` does. For a test that is not about `add`. */
  async give(url, password) {
    const input = { ...parseTypedUrl(url), password };
    await ask(this.socket, { action: "add", input });
  }

  /** Runs `nicator add`, which must succeed. */
  add(url, token, ...args) {
    return this.ok(["add", url, ...args], { input: `${token}\n` });
  }

  async get(fields) {
    return fieldsOf(
      (await this.ok(["get"], { input: request(fields) })).stdout,
    );
  }

  /** `git credential fill|approve|reject`, with nobody to ask. */
  credential(action, fields, { env } = {}) {
    return this.run(["git", "credential", action], {
      input: request(fields),
      env: { GIT_TERMINAL_PROMPT: "0", ...env },
    });
  }

  /** The password that git finds for a URL. */
  async passwordFor(url, options) {
    return fieldsOf((await this.credential("fill", { url }, options)).stdout)
      .password;
  }

  /** The value of `credential.helper`, run as git runs it. */
  async throughLine(action, input, options) {
    const { stdout } = await this.must(["git", "config", "credential.helper"], {
      env: options?.env,
    });
    return this.sh(`${stdout.trim().replace(/^!/, "")} ${action}`, {
      input,
      ...options,
    });
  }

  async exported(passphrase = PASSPHRASE, ...args) {
    const { stdout } = await this.ok(["export", "-p", passphrase, ...args]);
    return stdout.split("\n\n").filter(Boolean).map(fieldsOf);
  }

  async passwords(passphrase, ...args) {
    return (await this.exported(passphrase, ...args)).map(({ password }) =>
      password
    ).sort();
  }

  /** Adds a generated key, and gives a private file that holds it. */
  async addKey(name) {
    return this.write(
      `${name}.key`,
      (await this.ok(["key", "add", name, "-p", PASSPHRASE])).stdout,
    );
  }

  async keyNames(passphrase = PASSPHRASE) {
    return JSON.parse(
      (await this.ok(["key", "list", "--json", "-p", passphrase])).stdout,
    ).map(({ name }) => name);
  }

  /** Ends the daemon as its deadline does: unlike `lock`, that does not hold. */
  async expire() {
    await this.talk("action=exit\ntimeout=0\n");
  }

  async status() {
    return JSON.parse((await this.nicator(["status", "--json"])).stdout);
  }

  async daemonPid() {
    const { pid } = await statusOf(this.socket);
    assert(pid > 1);
    return pid;
  }

  /** Sends bytes to the socket, and gives all that comes back. */
  async talk(bytes, path = this.socket) {
    using connection = await Deno.connect({
      transport: "unix",
      path,
    });
    await writeAll(connection, toBytes(bytes));
    await connection.closeWrite();
    return toByteString(
      await new BoundedReader(connection).rest("the answer", Infinity),
    );
  }

  /** A file of /proc, which Deno reads only with all permissions. */
  async proc(pid, name) {
    return (await this.run(["cat", `/proc/${pid}/${name}`])).stdout;
  }

  async isAlive(pid) {
    return /\) [^ZX]/.test(await this.proc(pid, "stat"));
  }

  /** An askpass program that gives these answers in turn, and logs its calls. */
  askpass(...answers) {
    this.write("answers", answers.map((answer) => `${answer}\n`).join(""));
    this.write("asked", "");
    const script =
      '#!/bin/sh\necho "$1" >>~/asked\nsed -n "$(wc -l <~/asked)p" ~/answers\n';
    return this.write("askpass", script, 0o700);
  }

  timesAsked() {
    return this.read("asked").split("\n").length - 1;
  }

  filesIn(folder = this.home) {
    return [...Deno.readDirSync(folder)].map(({ name }) => name).sort();
  }

  modeOf(path) {
    return (Deno.lstatSync(path).mode & 0o777).toString(8);
  }

  /**
   * A new user for rootless podman, which needs a name and a range of ids. Those
   * are mounted over the system's files, for that user's commands alone.
   */
  async newPodmanUser() {
    const user = await this.newUser();
    const { uid, home } = user;
    const mounts = Object.entries({
      passwd:
        `root:x:0:0::/root:/bin/sh\npod:x:${uid}:${uid}::${home}:/bin/sh\n`,
      subuid: `pod:${uid * 1000}:65536\n`,
      subgid: `pod:${uid * 1000}:65536\n`,
    }).map(([name, text]) =>
      `mount --bind ${this.write(`../${name}`, text, 0o644)} /etc/${name}`
    );
    user.become.unshift(
      "unshare",
      "-m",
      "sh",
      "-ec",
      `${mounts.join("; ")}; exec "$@"`,
      "sh",
    );
    Object.assign(user.env, {
      NICATOR_SOCKET: undefined,
      XDG_RUNTIME_DIR: `${home}/xdg`,
      STORAGE_DRIVER: "vfs",
    });
    await user.must("mkdir -m 700 xdg");
    // podman leaves a process that holds its namespace.
    this.cleanups.defer(() => user.sh("kill $(cat xdg/libpod/tmp/pause.pid)"));
    return user;
  }

  /** A user that exists only as a number, with a home of its own. */
  async newUser() {
    const uid = 200_000 + crypto.getRandomValues(new Uint16Array(1))[0];
    const home = `${this.root}/user-${uid}`;
    await Deno.chmod(this.root, 0o755);
    await Deno.mkdir(home, { mode: 0o755 });
    await Deno.chown(home, uid, uid);
    const become = [
      "setpriv",
      `--reuid=${uid}`,
      `--regid=${uid}`,
      "--clear-groups",
    ];
    const own = { HOME: home, NICATOR_SOCKET: `${home}/run/socket` };
    const sh = (line, { env, input } = {}) =>
      this.run([...become, "sh", "-c", line], {
        cwd: home,
        env: { ...own, ...env },
        input,
      });
    const terminal = (line, { env } = {}) =>
      this.terminal(`${become.join(" ")} sh -c ${shellWord(line)}`, {
        cwd: home,
        env: { ...own, ...env },
      });
    const must = async (line, options) => {
      const ran = await sh(`set -e; ${line}`, options);
      assertEquals(ran.code, 0, `${line}\n${ran.stderr}`);
      return ran;
    };
    const newVault = async (passphrase, name = ".nicator-credentials") =>
      Deno.chown(await this.newVault(`${home}/${name}`, passphrase), uid, uid);
    // Its number is new, so the default socket's folder is this test's too.
    this.cleanups.defer(() => sh(`nicator lock; rm -rf /tmp/nicator-${uid}`));
    return { uid, home, sh, must, terminal, newVault, become, env: own };
  }
}

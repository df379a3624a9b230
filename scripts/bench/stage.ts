// The helpers under test, each filled with the same credentials.

import { toBytes, toByteString } from "../../lib/base/bytes.ts";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";
import type { Sandbox } from "../support/sandbox.ts";

/** The passphrase of every vault here. */
export const PASSPHRASE = "benchmark";

/** git's cache looks through all its entries at each store, so it fills slowly. */
export const MAX_CACHE_ENTRIES = 10_000;

/** The credential of this number. Its token is as long as GitHub's. */
export function credential(
  number: number | string,
): { url: string; asked: string; lines: string } {
  const host = `git${number}.example.com`;
  const token = `token-${number}-`.padEnd(40, "x");
  const asked = `protocol=https\nhost=${host}`;
  return {
    url: `https://dev:${token}@${host}`,
    asked,
    lines: `${asked}\nusername=dev\npassword=${token}`,
  };
}

/** A git-credentials file's lines for the numbers from `from` up to `to`. */
export function credentialLines(from: number, to: number): string {
  return Array.from(
    { length: to - from },
    (_, at) => `${credential(from + at).url}\n`,
  ).join("");
}

/** One request in the protocol of git's cache, without a process. */
export async function askSocket(
  socket: string,
  request: string,
): Promise<string> {
  using connection = await Deno.connect({ transport: "unix", path: socket });
  await writeAll(connection, toBytes(request));
  await connection.closeWrite();
  return toByteString(
    await new BoundedReader(connection).rest("the answer", Infinity),
  );
}

/** A vault of one size, and its rivals. */
export interface Stage {
  size: number;
  vault: string;
  socket: string;
  /** nicator's `-c` and `-s`, as shell words. */
  flags: string;
  /** The global git config for each helper. */
  configs: Map<string, string>;
}

/** Sets the helpers up. Entry 0 is the server's login; the others are numbered. */
export async function setStage(
  sandbox: Sandbox,
  { size, serverHost }: { size: number; serverHost: string },
): Promise<Stage> {
  const folder = `${sandbox.root}/${size}`;
  await Deno.mkdir(folder, { mode: 0o700 });
  const socket = `${folder}/socket`;
  const vault = `${folder}/vault`;
  const flags = ["-c", vault, "-s", socket];
  const nicator = [sandbox.program, ...flags, "-p", PASSPHRASE];
  const text = `http://dev:token@${serverHost}\n${credentialLines(1, size)}`;
  const file = sandbox.write(`${folder}/plain-text`, text);
  const configs = new Map<string, string>();

  await sandbox.must([...nicator, "init"]);
  await sandbox.must([...nicator, "import", file]);
  sandbox.cleanups.defer(async () =>
    void await sandbox.run([...nicator, "lock"])
  );
  for (const [name, own] of [["fast", []], ["plain", ["--plain"]]] as const) {
    const env = { GIT_CONFIG_GLOBAL: `${folder}/${name}` };
    await sandbox.must([...nicator, "setup", ...own], { env });
    configs.set(name, env.GIT_CONFIG_GLOBAL);
  }
  const configure = (name: string, helper: string): void => {
    configs.set(
      name,
      sandbox.write(`${folder}/${name}`, `[credential]\nhelper = ${helper}\n`),
    );
  };
  configure("store", `store --file ${file}`);
  if (size > MAX_CACHE_ENTRIES) {
    return { size, vault, socket, flags: flags.join(" "), configs };
  }

  const cacheSocket = `${folder}/cache-socket`;
  const cache = [
    "git",
    "credential-cache",
    "--timeout=9999",
    `--socket=${cacheSocket}`,
  ];
  const input =
    `protocol=http\nhost=${serverHost}\nusername=dev\npassword=token\n`;
  await sandbox.must([...cache, "store"], { input });
  sandbox.cleanups.defer(async () =>
    void await sandbox.run([...cache, "exit"])
  );
  for (let number = 1; number < size; number++) {
    await askSocket(
      cacheSocket,
      `action=store\ntimeout=9999\n${credential(number).lines}\n`,
    );
  }
  configure("cache", `cache ${cache.slice(2).join(" ")}`);
  return { size, vault, socket, flags: flags.join(" "), configs };
}

/** Adds `pass`, if it is installed. It reads one file, whatever the size. */
export async function addPass(sandbox: Sandbox, stage: Stage): Promise<void> {
  if ((await sandbox.run(["sh", "-c", "command -v pass gpg"])).code !== 0) {
    return;
  }
  sandbox.cleanups.defer(async () =>
    void await sandbox.run(["gpgconf", "--kill", "gpg-agent"])
  );
  await sandbox.must([
    "gpg",
    "--batch",
    "--passphrase=",
    "--quick-generate-key",
    "bench",
    "future-default",
  ]);
  await sandbox.must(["pass", "init", "bench"]);
  const input = credential(stage.size - 1).lines;
  await sandbox.must(["pass", "insert", "--multiline", "token"], { input });
  const config = '[credential]\nhelper = "!pass show token #"\n';
  stage.configs.set("pass", sandbox.write("pass.gitconfig", config));
}

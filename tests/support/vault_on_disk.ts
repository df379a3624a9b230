// A vault in a folder of its own, for tests that start no program.

import { toBytes } from "../../lib/base/bytes.ts";
import { BoundedReader, writeAll } from "../../lib/base/streams.ts";
import { readRequest } from "../../lib/daemon/requests.ts";
import { generateKey } from "../../lib/keys/generated_key.ts";
import { toEnrolledKey } from "../../lib/keys/enrolled_key.ts";
import { secretOf } from "../../lib/keys/secret.ts";
import { commitNewKey } from "../../lib/lifecycle/new_data_key.ts";
import { GivenPassphrases } from "../../lib/unlock/given.ts";
import { findVault, readContents } from "../../lib/vault/closed_vault.ts";
import { unlockVault } from "../../lib/vault/sealing.ts";
import { Vault } from "../../lib/vault/vault.ts";
import { cheapVault } from "./cheap_vault.ts";

export const PASSPHRASE = "correct horse";

/** What `add` takes for one token. */
export function tokenFor(host, password = `for ${host}`) {
  return { protocol: "https", host, username: "me", password };
}

export class VaultOnDisk {
  folder = Deno.makeTempDirSync({ dir: "/tmp", prefix: "nic-" });
  path = `${this.folder}/vault`;
  socket = `${this.folder}/socket`;
  paths = { socket: this.socket, namedVault: this.path, flags: {}, line: {} };
  /** The actions that the daemon of `serve` was asked for. */
  asked = 0;
  #listener;

  static async create() {
    const disk = new VaultOnDisk();
    const bytes = toBytes(await cheapVault(PASSPHRASE));
    Deno.writeFileSync(disk.path, bytes, { mode: 0o600 });
    return disk;
  }

  /** A call that brings this passphrase, or none. */
  caller(argument, paths) {
    const given = new GivenPassphrases({ argument });
    return { paths: { ...this.paths, ...paths }, given };
  }

  async gathered(text = PASSPHRASE) {
    const vault = await findVault(this.path);
    return { socket: this.socket, vault, secret: secretOf(text) };
  }

  async open() {
    const { vault, secret } = await this.gathered();
    return Vault.open(this.path, (await unlockVault(vault, secret)).vaultKey);
  }

  /** The hosts in the file. */
  async hosts(text) {
    const { vault, secret } = await this.gathered(text);
    return (await readContents(vault, secret)).entries.map(({ host }) => host);
  }

  /** Adds a generated key, which makes a new data key, and gives its text. */
  async addKey(name) {
    const { text, recipient } = await generateKey();
    await commitNewKey(await this.gathered(), {
      key: toEnrolledKey(recipient, { name }),
    });
    return text;
  }

  /** Answers at the socket with the daemon's own code, until `lock`. */
  async serve() {
    const session = {
      vault: await this.open(),
      socket: this.socket,
      service: { isOver: () => false, status: () => ({}) },
    };
    const answer = async (connection) => {
      const pending = await readRequest(new BoundedReader(connection), session);
      if (pending === "exit") this.lock();
      else if (pending) {
        this.asked++;
        await writeAll(connection, await pending());
      }
    };
    const listener = Deno.listen({ transport: "unix", path: this.socket });
    this.#listener = listener;
    (async () => {
      for await (const connection of listener) {
        answer(connection).finally(() => connection.close());
      }
    })();
  }

  lock() {
    this.#listener?.close();
    this.#listener = undefined;
  }

  [Symbol.dispose]() {
    this.lock();
    Deno.removeSync(this.folder, { recursive: true });
  }
}

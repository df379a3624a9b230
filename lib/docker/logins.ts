// A registry's login, in the terms of the vault's operations.

import type { ByteString } from "../base/bytes.ts";
import { Failure } from "../base/failure.ts";
import { type Credential, whyUnstorable } from "../credential/entry.ts";
import {
  formatFields,
  parseRequest,
  protocolLines,
} from "../credential/protocol.ts";
import { REGISTRY_PROTOCOL, registryLines } from "../credential/registry.ts";
import type { OpenVault } from "../vault/operations.ts";

/** The request that stores a login. */
export function storeLines(login: Credential): ByteString[] {
  // Checked here, since a newline in a value would begin another line.
  const flaw = whyUnstorable(login);
  if (flaw) throw new Failure(`the login cannot be stored: ${flaw}`);
  return protocolLines(
    formatFields(login, ["protocol", "host", "username", "password"]),
  );
}

/** The vault's login for a registry, if it has one. */
async function loginInVault(
  vault: OpenVault,
  host: string,
): Promise<Credential | undefined> {
  const { answer = "" } = await vault.perform("get", registryLines(host));
  const { username, password } = parseRequest(protocolLines(answer));
  return password === undefined
    ? undefined
    : { protocol: REGISTRY_PROTOCOL, host, username, password };
}

/** The vault's login for each registry. One that has expired has no secret. */
export async function loginsInVault(
  vault: OpenVault,
): Promise<Map<string, Credential>> {
  const logins = new Map<string, Credential>();
  const entries = await vault.perform("list", { erased: false });
  for (const { protocol, host, username } of entries) {
    if (protocol !== REGISTRY_PROTOCOL) continue;
    const login = await loginInVault(vault, host);
    logins.set(host, login ?? { protocol, host, username });
  }
  return logins;
}

/** Whether two logins have the same username and secret. */
export function isSameLogin(a: Credential, b?: Credential): boolean {
  return a.username === b?.username && a.password === b?.password;
}

/** Stores a login, and makes sure that it reads back. */
export async function storeLogin(
  vault: OpenVault,
  login: Credential,
): Promise<void> {
  await vault.perform("store", storeLines(login));
  if (!isSameLogin(login, await loginInVault(vault, login.host!))) {
    throw new Failure(
      `the login for ${login.host} does not read back from the vault`,
    );
  }
}

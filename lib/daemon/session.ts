import { Failure } from "../base/failure.ts";
import { isSamePath } from "../base/paths.ts";
import type { Vault } from "../vault/vault.ts";
import type { Service } from "./service.ts";
import { ANY_VAULT } from "./wire.ts";

/** What a request may use of the daemon. */
export interface Session {
  service: Service;
  vault: Vault;
  socket: string;
  /** It was unlocked on demand, so its vault may be a job's. */
  isNamedOnly?: boolean;
  /** Sets that, and tells the helper script. */
  restrict(isNamedOnly?: boolean): void;
}

/** Refuses a request that is for another vault, or does not say and might be. */
export function checkWanted(
  { vault, isNamedOnly }: Session,
  named?: string,
): void {
  if (
    named ? named === ANY_VAULT || isSamePath(named, vault.path) : !isNamedOnly
  ) return;
  throw new Failure(
    `the unlocked vault is ${vault.path}${named ? `, not ${named}` : ""}`,
    {
      cure: ["unlock"],
      kind: named ? "other-vault" : "unnamed",
    },
  );
}

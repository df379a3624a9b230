import { Failure } from "../base/failure.ts";
import { isSamePath, lstatOrNull } from "../base/paths.ts";
import type { Vault } from "../vault/vault.ts";
import type { Service } from "./service.ts";

/** What a request may use of the daemon. */
export class Session {
  readonly service: Service;
  readonly vault: Vault;
  /** The user's usual vault, if this one was only unlocked on demand. */
  yieldsTo?: string;

  constructor(parts: Pick<Session, "service" | "vault" | "yieldsTo">) {
    this.service = parts.service;
    this.vault = parts.vault;
    this.yieldsTo = parts.yieldsTo;
  }

  /** Whether it refuses the requests that name no vault. */
  get isNamedOnly(): boolean {
    return !!this.yieldsTo && lstatOrNull(this.yieldsTo) !== null;
  }

  /** Refuses a request that is for another vault, by naming that or by naming none. */
  checkWanted(named?: string): void {
    const wanted = named ?? (this.isNamedOnly && this.yieldsTo);
    if (!wanted || isSamePath(wanted, this.vault.path)) return;
    throw new Failure(
      `the unlocked vault is ${this.vault.path}, not ${wanted}`,
      {
        cure: "nicator unlock",
      },
    );
  }
}

import type { Bytes } from "../base/bytes.ts";
import type { Vault } from "../vault/vault.ts";
import type { Status } from "./wire.ts";

/** What a request may use of the daemon. */
export interface Session {
  vault: Vault;
  isOver(): boolean;
  /** Refuses a request that is for another vault, by naming that or by naming none. */
  checkWanted(named?: string): void;
  status(): Status;
  renew(seconds: number): void;
}

/** A request that has been read whole. Calling it gives the answer. */
export type PendingRequest = (session: Session) => Promise<Bytes>;

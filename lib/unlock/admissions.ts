// Who may open the vault with what. docs/keys.md shows the same table.

/** Which sources a caller admits. A passphrase that the call brings always counts. */
export interface Admission {
  /** The key file of `-k` or the variable; and that of git's helper line. */
  keyFile: "any" | "named" | "none";
  generatedKey: boolean;
  agent: "always" | "unless held" | "never";
  /** `as ssh` obeys git's settings on prompts, and also has `SSH_ASKPASS`. */
  asks: "command" | "as ssh" | "never";
  /** How a locked vault is left. `as is` does not even convert an original one. */
  leaves: "unlocked" | "locked" | "as is";
}

/** The table. */
// deno-fmt-ignore
export const ADMISSIONS = {
  unlock: { keyFile: "any",   generatedKey: true,  agent: "always",      asks: "command", leaves: "unlocked" },
  // setup, add, remove, restore, import and merge
  change: { keyFile: "any",   generatedKey: true,  agent: "unless held", asks: "command", leaves: "locked" },
  // list, lend, key list, a dry run, and token with a passphrase
  read:   { keyFile: "any",   generatedKey: true,  agent: "unless held", asks: "command", leaves: "as is" },
  // git's get, token, and Docker's get, store and erase
  helper: { keyFile: "any",   generatedKey: true,  agent: "unless held", asks: "as ssh",  leaves: "unlocked" },
  // git's store and erase, and Docker's list
  quiet:  { keyFile: "any",   generatedKey: true,  agent: "unless held", asks: "never",   leaves: "unlocked" },
  // export and passwd
  reveal: { keyFile: "named", generatedKey: true,  agent: "never",       asks: "command", leaves: "locked" },
  // key add and key remove. A stolen key must not enrol one that outlives it.
  keys:   { keyFile: "named", generatedKey: false, agent: "never",       asks: "command", leaves: "locked" },
  // The other vault, which import and merge read
  other:  { keyFile: "none",  generatedKey: true,  agent: "never",       asks: "command", leaves: "as is" },
} satisfies Record<string, Admission>;

/** A row of the table. */
export type Purpose = keyof typeof ADMISSIONS;

import type { Contents, Outcome } from "./contents.ts";
import { listWithPaths } from "./guesses.ts";
import { erase, get, store } from "./helper_operations.ts";
import { countMissing, importEntries, preview } from "./import_operations.ts";
import { lend } from "./lending.ts";
import { mergeVault } from "./merge.ts";
import { listRejected } from "./rejected.ts";
import {
  add,
  expiring,
  list,
  listKeys,
  prune,
  purge,
  purgeErased,
  remove,
  restore,
} from "./user_operations.ts";

/**
 * All that can be asked of an open vault, in the daemon or out of it. Each is
 * a pure function, and its input and result survive JSON.
 */
export const OPERATIONS = {
  get,
  store,
  erase,
  list,
  listKeys,
  listRejected,
  listWithPaths,
  expiring,
  add,
  remove,
  purge,
  purgeErased,
  prune,
  restore,
  lend,
  // The name under which every release's daemon knows `import`.
  merge: importEntries,
  mergeVault,
  countMissing,
  preview,
} satisfies Record<
  string,
  (contents: Contents, input: never, now: number) => Outcome<unknown>
>;

/** The name of an operation. */
export type OperationName = keyof typeof OPERATIONS;

/** What an operation takes. */
export type InputOf<Name extends OperationName> = Parameters<
  typeof OPERATIONS[Name]
>[1];

/** What an operation gives. */
export type ResultOf<Name extends OperationName> = ReturnType<
  typeof OPERATIONS[Name]
>["result"];

/** Works out what an operation gives and changes, as of now. */
export function runOperation<Name extends OperationName>(
  contents: Contents,
  { name, input }: { name: Name; input: InputOf<Name> },
): Outcome<ResultOf<Name>> {
  const outcome = OPERATIONS[name](contents, input as never, Date.now());
  return outcome as Outcome<ResultOf<Name>>;
}

/** Performs operations: an open vault, or the daemon that holds one. */
export interface OpenVault {
  perform<Name extends OperationName>(
    name: Name,
    input: InputOf<Name>,
  ): Promise<ResultOf<Name>>;
}

/** Performs operations on these contents, and keeps no change. */
export function inMemory(contents: Contents): OpenVault {
  return {
    perform: (name, input) =>
      Promise.resolve(runOperation(contents, { name, input }).result),
  };
}

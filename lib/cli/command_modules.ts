// Apart from the table, since commands such as `help` import the table.

import type { Invocation } from "./invocation.ts";

interface CommandModule {
  /** Gives the exit status. */
  run(invocation: Invocation): number | Promise<number>;
}

/** Loads the code of each command in the table, only when it runs. */
export const COMMAND_MODULES: Record<string, () => Promise<CommandModule>> = {
  setup: () => import("./commands/setup.ts"),
  init: () => import("./commands/init.ts"),
  unlock: () => import("./commands/unlock.ts"),
  lock: () => import("./commands/lock.ts"),
  status: () => import("./commands/status.ts"),
  list: () => import("./commands/list.ts"),
  add: () => import("./commands/add.ts"),
  remove: () => import("./commands/remove_restore.ts"),
  restore: () => import("./commands/remove_restore.ts"),
  token: () => import("./commands/token.ts"),
  lend: () => import("./commands/lend.ts"),
  passwd: () => import("./commands/passwd.ts"),
  key: () => import("./commands/key.ts"),
  import: () => import("./commands/import.ts"),
  merge: () => import("./commands/merge.ts"),
  export: () => import("./commands/export.ts"),
  backup: () => import("./commands/backup.ts"),
  doctor: () => import("./commands/doctor.ts"),
  completions: () => import("./commands/completions.ts"),
  help: () => import("./commands/help.ts"),
  get: () => import("./commands/helper.ts"),
  store: () => import("./commands/helper.ts"),
  erase: () => import("./commands/helper.ts"),
  capability: () => import("./commands/capability.ts"),
  server: async () => ({ run: (await import("../daemon/server.ts")).serve }),
};

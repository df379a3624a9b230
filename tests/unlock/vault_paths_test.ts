// Which vault, socket and key file a call is about.

import { assertEquals, assertThrows } from "@std/assert";
import { defaultSocket } from "../../lib/daemon/socket.ts";
import {
  findGitsPaths,
  findVaultPaths,
  vaultOf,
} from "../../lib/unlock/vault_paths.ts";
import { test } from "../support/harness.ts";

const VARIABLES = {
  c: "NICATOR_CREDENTIALS",
  s: "NICATOR_SOCKET",
  k: "NICATOR_KEY_FILE",
};

/** "cs" as a vault and a socket that are named after their source. */
function flagsOf(letters, source) {
  const path = (letter) => letters.includes(letter) ? `/${source}` : undefined;
  return { credentials: path("c"), socket: path("s"), keyFile: path("k") };
}

/** Runs `work` in a HOME of its own. Test files share the process's real variables. */
function inHome({ hasDefault, variables = {} }, work) {
  const home = Deno.makeTempDirSync();
  const { get } = Deno.env;
  if (hasDefault) Deno.writeTextFileSync(`${home}/.nicator-credentials`, "");
  Deno.env.get = (name) => ({ HOME: home, ...variables })[name];
  try {
    return work(home);
  } finally {
    Deno.env.get = get;
    Deno.removeSync(home, { recursive: true });
  }
}

/** A row has the flags, variables and line that are set, whether the default vault exists, and who names each path. */
function checkRows(find, table) {
  for (const row of table.trim().split("\n")) {
    const [flags, set, line, exists, ...expected] = row.trim().split(/ +/);
    const variables = Object.fromEntries(
      Object.entries(VARIABLES).filter(([letter]) => set.includes(letter))
        .map(([, name]) => [name, "/variable"]),
    );
    inHome({ hasDefault: exists === "yes", variables }, (home) => {
      const paths = find(flagsOf(flags, "flag"), flagsOf(line, "line"));
      const defaults = [
        `${home}/.nicator-credentials`,
        defaultSocket(),
        undefined,
      ];
      const sources = [vaultOf(paths), paths.socket, paths.keyFile].map((
        path,
        at,
      ) => path === defaults[at] ? "default" : path.slice(1));
      assertEquals(sources, expected, row);
    });
  }
}

test("each path comes from the flag, the variable, the helper line or the default", () => {
  // flags, variables, line, default vault; then the vault, the socket and the key file
  checkRows(
    findVaultPaths,
    `
    -    -    -    yes  default   default   default
    -    -    -    no   default   default   default
    csk  csk  csk  no   flag      flag      flag
    -    csk  csk  no   variable  variable  variable
    -    -    csk  no   line      line      line
    -    -    csk  yes  default   default   default
    -    -    sk   yes  default   line      line
    s    -    sk   yes  default   flag      line
    k    s    sk   yes  default   variable  flag
    c    -    sk   yes  flag      default   default
    c    -    csk  no   flag      default   default
    -    c    sk   yes  variable  line      line
    -    c    csk  no   variable  default   default
    c    c    sk   yes  flag      default   default`,
  );
});

test("for token, the helper line comes before the variables, flag by flag", () => {
  checkRows(
    findGitsPaths,
    `
    -    -    csk  yes  line      line      line
    -    csk  csk  yes  line      line      line
    -    sk   c    yes  line      variable  variable
    k    -    csk  yes  line      line      flag
    s    -    csk  yes  line      flag      line
    c    -    csk  yes  flag      default   default
    c    s    sk   yes  flag      variable  default`,
  );
});

test("the line's socket and key file count for its vault under any name, and only it marks a key file as the line's", () => {
  inHome({ hasDefault: true }, (home) => {
    Deno.symlinkSync(`${home}/vault`, `${home}/link`);
    const line = {
      credentials: "~/vault",
      socket: "~/socket",
      keyFile: "~/key",
    };
    const paths = findVaultPaths({ credentials: `${home}/link` }, line);
    assertEquals([paths.socket, paths.keyFile, paths.isKeyFromLine], [
      `${home}/socket`,
      "~/key",
      true,
    ]);
    assertEquals(
      findVaultPaths({ credentials: "~/vault", keyFile: "/k" }, line)
        .isKeyFromLine,
      false,
    );
    assertEquals(findVaultPaths({}, line).namedVault, undefined);
  });
});

test("a key in the place of its file is refused, and not repeated", () => {
  const keyFile = `NICATOR${"-23456".repeat(8)}`;
  const { message } = inHome(
    {},
    () => assertThrows(() => findVaultPaths({ keyFile })),
  );
  assertEquals(
    message,
    "-k and NICATOR_KEY_FILE take a file, not the key itself",
  );
});

// What the tests of loans share.

import { assert } from "@std/assert";
import { fieldsOf, PASSPHRASE, request } from "./world.ts";

export const ACME = { protocol: "https", host: "g.test", path: "acme/app.git" };

/** The password that a loan gives; undefined also if nothing listens. */
export function borrow(world, loan, fields = ACME) {
  return world.talk(
    `action=get\ntimeout=0\n${request(fields)}`,
    `${loan}/socket`,
  ).then((text) => fieldsOf(text).password, () => undefined);
}

/** The first command that a message offers. */
export function cureIn(text) {
  const [, cure] = /^ +run: (.*)$/m.exec(text) ?? [];
  assert(cure, `no cure in: ${text}`);
  return cure;
}

/** Gives a new user the default socket and an unlocked vault with these tokens, by URL. */
export async function withVault(world, user, tokens) {
  user.env.NICATOR_SOCKET = undefined;
  const vault = await world.newVault(`${user.home}/.nicator-credentials`);
  await Deno.chown(vault, user.uid, user.uid);
  const unlock = `nicator unlock -p '${PASSPHRASE}'`;
  const adding = Object.entries(tokens).map(([url, token]) =>
    `echo ${token} | nicator add ${url}`
  );
  await user.must([unlock, ...adding].join("; "));
  const folder = `/tmp/nicator-${user.uid}`;
  // A test may leave it to root.
  world.cleanups.defer(async () => {
    await user.sh("nicator lock");
    await world.run(["rm", "-rf", folder]);
  });
  return {
    ...user,
    unlock,
    folder,
    links: `${user.home}/.local/share/nicator/loans`,
    /** Ends the user's processes and empties their part of /tmp. */
    reboot: () => user.must(`nicator lock; rm -r ${folder}`),
  };
}

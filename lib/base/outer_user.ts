// Rootless podman and `unshare -r` run an ordinary user as uid 0 of a namespace,
// and `unshare --map-user` as any other.

import { Failure } from "./failure.ts";
import { lstatOrNull, resolved } from "./paths.ts";
import { variable } from "./runtime.ts";
import { readProc } from "./shell.ts";

function hasOwnFolder(uid: number): boolean {
  return lstatOrNull(`/tmp/nicator-${uid}`)?.uid === Deno.uid();
}

/** Nested namespaces hide the uid, but not whose folder is this user's. */
function uidOfOwnFolder(): number | undefined {
  return [...Deno.readDirSync("/tmp")]
    .map(({ name }) => Number(/^nicator-(\d+)$/.exec(name)?.[1]))
    .find((uid) => uid && hasOwnFolder(uid));
}

function uidOutsideNamespace(): number {
  const [inner, outer = 0, count] = readProc("self/uid_map").split(/\s+/).map(
    Number,
  );
  const here = Deno.uid()!;
  // No namespace: /tmp just has an odd owner.
  if (outer === 0 && count === 2 ** 32 - 1) return here;
  if (here !== 0) {
    const mapped = inner === here ? outer : here;
    return [mapped, here].find(hasOwnFolder) ?? uidOfOwnFolder() ??
      (mapped || here);
  }
  const uid = Number(variable("_CONTAINERS_ROOTLESS_UID")) || outer ||
    uidOfOwnFolder();
  if (uid) return uid;
  throw new Failure(
    "cannot tell which user runs this namespace; set NICATOR_SOCKET",
  );
}

let known: number | undefined;

/**
 * The uid by which the user's files in /tmp are named. Real root owns /tmp, and
 * so does the root of a container that has its own.
 */
export function outerUid(): number {
  return known ??= lstatOrNull(resolved("/tmp"))?.uid
    ? uidOutsideNamespace()
    : Deno.uid()!;
}

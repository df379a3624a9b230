import { lstatOrNull, resolved } from "../../lib/base/paths.ts";

/** Each git on a world's PATH: the system's, and any that TEST_PATH adds. */
export function gitsOf(world) {
  const found = world.env.PATH.split(":").map((folder) => `${folder}/git`);
  return [...new Set(found.filter(lstatOrNull).map(resolved))];
}

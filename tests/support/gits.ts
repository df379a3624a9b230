import { lstatOrNull, resolved } from "../../lib/base/paths.ts";

/** Each git on a world's PATH: the system's, and any `git` or `other-git` in TEST_PATH. */
export function gitsOf(world) {
  const found = world.env.PATH.split(":").flatMap((
    folder,
  ) => [`${folder}/git`, `${folder}/other-git`]);
  return [...new Set(found.filter(lstatOrNull).map(resolved))];
}

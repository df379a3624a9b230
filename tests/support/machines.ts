import { World } from "./world.ts";

/** A second machine, unlocked, with a copy of this one's vault. */
export async function copyOf(world) {
  const other = new World();
  other.write(other.vault, world.read(world.vault));
  await other.unlock();
  return other;
}

/** The hosts of the live entries. */
export async function liveIn(world) {
  return JSON.parse((await world.ok(["list", "--json"])).stdout).map((
    { host },
  ) => host);
}

import { serveGit } from "../../scripts/support/git_server.ts";
import { LOGIN, World } from "./world.ts";

/** A locked vault with the token of the clone `app`. */
export async function lockedWithClone({ line = "plain", ...options } = {}) {
  const world = await World.unlocked(line, options);
  const server = serveGit(world);
  const url = await server.addRepository("app.git", "dev:token");
  await world.store({
    protocol: "http",
    host: server.host,
    username: "dev",
    password: "token",
  });
  await world.store({ ...LOGIN, password: "p" });
  await world.must(["git", "clone", url]);
  await world.ok(["lock"]);
  return world;
}

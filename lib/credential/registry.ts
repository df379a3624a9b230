// The logins of container registries, and the names that clients give them.

/** Apart from git's protocols, so that `docker logout` never takes git's token. */
export const REGISTRY_PROTOCOL = "docker";

/** The username of a login whose secret is an identity token. */
export const IDENTITY_TOKEN_USER = "<token>";

/** Docker Hub, and all its names. */
export const HUB = "docker.io";
export const HUB_HOSTS = [HUB, "index.docker.io", "registry-1.docker.io"];
const HUB_SERVER = "https://index.docker.io/v1/";

/**
 * The hosts that Docker spells in its own way. Its login through a browser keeps
 * two more secrets below the Hub's URL, which must not replace the Hub's login.
 */
const SERVERS = new Map([
  [HUB, HUB_SERVER],
  ["access-token.docker.invalid", `${HUB_SERVER}access-token`],
  ["refresh-token.docker.invalid", `${HUB_SERVER}refresh-token`],
]);

/** The one name of a registry's host, which is in lower case. */
export function canonicalRegistry(host: string): string {
  return HUB_HOSTS.includes(host) ? HUB : host;
}

/** The host of a client's server, which may have a scheme and a path; undefined if it has none. */
export function registryOf(server: string): string | undefined {
  for (const [host, own] of SERVERS) if (server === own) return host;
  const host =
    /^(?:https?:\/\/)?((?:\[[\da-f:.]+\]|[\w.-]+)(?::\d+)?)(?:\/\S*)?$/i.exec(
      server,
    )?.[1];
  return host && canonicalRegistry(host.toLowerCase());
}

/** The server as Docker spells it. */
export function serverOf(host: string): string {
  return SERVERS.get(host) ?? host;
}

/** Whether the host stands for one of those two further secrets. */
export function isHubExtra(host: string): boolean {
  return host !== HUB && SERVERS.has(host);
}

/** The lines of a request for a registry's login. */
export function registryLines(host: string): string[] {
  return [`protocol=${REGISTRY_PROTOCOL}`, `host=${host}`];
}

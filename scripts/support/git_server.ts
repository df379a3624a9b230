import { toBytes, toByteString } from "../../lib/base/bytes.ts";
import type { Sandbox } from "./sandbox.ts";

/** Real git over HTTP on loopback, behind Basic authentication. */
export interface GitServer {
  host: string;
  /** Makes a repository that takes one `username:password`, and gives its URL. */
  addRepository(path: string, login: string): Promise<string>;
  /** The `username:password` that each repository takes. */
  logins: Map<string, string>;
}

/** Serves `git http-backend` until the sandbox goes. */
export function serveGit(sandbox: Sandbox): GitServer {
  const root = `${sandbox.root}/server`;
  const logins = new Map<string, string>();

  async function answer(request: Request): Promise<Response> {
    const url = new URL(request.url);
    const login = logins.get(/^\/(.*?\.git)\//.exec(url.pathname)?.[1] ?? "");
    if (
      !login || request.headers.get("authorization") !== `Basic ${btoa(login)}`
    ) {
      const headers = { "www-authenticate": 'Basic realm="git"' };
      return new Response(null, { status: 401, headers });
    }
    const { stdout } = await sandbox.run(["git", "http-backend"], {
      input: toByteString(await request.bytes()),
      env: {
        HOME: root,
        GIT_PROJECT_ROOT: root,
        GIT_HTTP_EXPORT_ALL: "1",
        REMOTE_USER: "user",
        REQUEST_METHOD: request.method,
        PATH_INFO: url.pathname,
        QUERY_STRING: url.search.slice(1),
        CONTENT_TYPE: request.headers.get("content-type") ?? "",
        HTTP_CONTENT_ENCODING: request.headers.get("content-encoding") ?? "",
      },
    });
    const end = stdout.indexOf("\r\n\r\n");
    const headers = new Headers(
      stdout.slice(0, end).split("\r\n").map((line) => line.split(": ")),
    );
    const status = parseInt(headers.get("status") ?? "200");
    return new Response(toBytes(stdout.slice(end + 4)), { status, headers });
  }

  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    answer,
  );
  sandbox.cleanups.use(server);
  const host = `127.0.0.1:${server.addr.port}`;
  return {
    host,
    logins,
    async addRepository(path, login) {
      const git = (...args: string[]): Promise<string> =>
        sandbox.must(["git", "--git-dir", `${root}/${path}`, ...args])
          .then(({ stdout }) => stdout.trim());
      await Deno.mkdir(`${root}/${path}`, { recursive: true });
      await git("init", "--bare", "--initial-branch=main");
      const commit = await git(
        "commit-tree",
        "-m",
        "Begin",
        await git("mktree"),
      );
      await git("update-ref", "HEAD", commit);
      logins.set(path, login);
      return `http://${host}/${path}`;
    },
  };
}

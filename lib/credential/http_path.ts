import { shellWord } from "../base/paths.ts";
import type { Credential } from "./entry.ts";
import { formatUrl } from "./url.ts";

/** Whether git keeps the path from its helpers, unless `useHttpPath` is on. */
export function isHttp({ protocol }: Credential): boolean {
  return protocol === "http" || protocol === "https";
}

/** The command that makes git send the path for this host. Other helpers would see it too, so nicator never runs it. */
export function httpPathCure({ protocol, host }: Credential): string {
  const key = `credential.${formatUrl({ protocol, host })}.useHttpPath`;
  return `git config --global ${shellWord(key)} true`;
}

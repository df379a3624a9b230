// The command that a message offers.

import type { Cure, Words } from "./failure.ts";
import { shellWord } from "./paths.ts";

/** The cure as a shell line. `flagsFor` gives what follows each command of nicator's. */
export function formatCure(
  cure: Cure,
  flagsFor: (words: Words) => Words = () => [],
): string {
  if (typeof cure === "string") return cure;
  return "parts" in cure
    ? cure.parts.map((part) => formatCure(part, flagsFor)).join("")
    : ["nicator", ...cure, ...flagsFor(cure)].map(shellWord).join(" ");
}

import type { Cure } from "../../base/failure.ts";

/** One line of the report, and the command that cures it. */
export interface Diagnosis {
  level: "ok" | "note" | "problem";
  message: string;
  cure?: Cure;
}

/** Something that is wrong. */
export function problem(message: string, cure?: Cure): Diagnosis {
  return { level: "problem", message, cure };
}

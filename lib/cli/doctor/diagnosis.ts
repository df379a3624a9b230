/** One line of the report, and the command that cures it. */
export interface Diagnosis {
  level: "ok" | "note" | "problem";
  message: string;
  cure?: string;
}

/** Something that is wrong. */
export function problem(message: string, cure: string): Diagnosis {
  return { level: "problem", message, cure };
}

/**
 * What could steer a terminal, or reorder the text around it. Spelled out,
 * since Unicode's property classes cost each start several milliseconds.
 */
export const CONTROLS =
  /[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g;

/** Text that is safe to show on one line of a terminal. */
export function escapeControls(text: string): string {
  return text.replace(CONTROLS, (control) => {
    const hex = control.charCodeAt(0).toString(16);
    return hex.length > 2
      ? `\\u${hex.padStart(4, "0")}`
      : `\\x${hex.padStart(2, "0")}`;
  });
}

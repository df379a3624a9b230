import { print } from "../../terminal/output.ts";

/** `nicator capability`. */
export function run(): number {
  print(["version 0", "capability authtype"]);
  return 0;
}

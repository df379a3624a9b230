import { LIBC_PATHS } from "./runtime.ts";

/** The C library with these symbols; undefined if it is at no known path. */
export function openLibc<Symbols extends Deno.ForeignLibraryInterface>(
  symbols: Symbols,
): Deno.DynamicLibrary<Symbols> | undefined {
  for (const path of LIBC_PATHS) {
    try {
      return Deno.dlopen(path, symbols) as Deno.DynamicLibrary<Symbols>;
    } catch {
      // Another distribution's path.
    }
  }
}

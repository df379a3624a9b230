// Tokens that gh, npm, cargo and Hugging Face's client keep in plain text.

import type { ByteString } from "../../base/bytes.ts";
import { causeOf } from "../../base/failure.ts";
import { configHome, home, userPath } from "../../base/home.ts";
import { showLimit } from "../../base/limits.ts";
import { folderOf } from "../../base/paths.ts";
import { manualPage } from "../../base/program_path.ts";
import { variable } from "../../base/runtime.ts";
import { BoundedReader } from "../../base/streams.ts";
import { decodeText, linesOf } from "../../formats/text.ts";
import type { Diagnosis } from "./diagnosis.ts";

/** These files are a few lines long. Of a larger one, only the start is read. */
const MAX_READ_BYTES = 1024 * 1024;

/** A file, and what stands before a token on a line of it. */
type Place = [path: string, key: RegExp];

function ghPlaces(): Place[] {
  const folder = variable("GH_CONFIG_DIR") ?? `${configHome()}/gh`;
  return [[`${folder}/hosts.yml`, /\boauth_token["']?\s*:/g]];
}

function npmPlaces(): Place[] {
  return [
    variable("npm_config_userconfig") ?? variable("NPM_CONFIG_USERCONFIG") ??
      `${home()}/.npmrc`,
    variable("npm_config_globalconfig") ?? variable("NPM_CONFIG_GLOBALCONFIG"),
  ].flatMap((path) =>
    path ? [[path, /\b_(authToken|auth|password)["']?\s*=/g]] : []
  );
}

function cargoPlaces(): Place[] {
  const folder = variable("CARGO_HOME") ?? `${home()}/.cargo`;
  return ["credentials.toml", "credentials", "config.toml", "config"].map((
    name,
  ) => [`${folder}/${name}`, /(?<![\w-])(token|secret-key)["']?\s*=/g]);
}

function huggingFacePlaces(): Place[] {
  const folder = variable("HF_HOME") ??
    `${variable("XDG_CACHE_HOME") ?? `${home()}/.cache`}/huggingface`;
  const active = userPath(variable("HF_TOKEN_PATH") ?? `${folder}/token`);
  return [
    [active, /^/g],
    [`${home()}/.huggingface/token`, /^/g],
    [`${folderOf(active)}/stored_tokens`, /\b(hf|refresh)_token\s*[=:]/gi],
  ];
}

/** Each name is also the heading of its recipe. */
const PROGRAMS = {
  gh: ghPlaces,
  npm: npmPlaces,
  cargo: cargoPlaces,
  "Hugging Face": huggingFacePlaces,
};

/** A value that is not empty, not a null and not a variable such as `${NPM_TOKEN}`. */
const TOKEN = /^[\s"']*(?!null\b)[\w+/-]/;

/** Whether a line gives the key a token. A comment does not count. */
function hasToken(text: ByteString, key: RegExp): boolean {
  return linesOf(text).some(({ text: line }) => {
    // A line that was pasted from a web page may have no-break spaces.
    const code = line.replaceAll("\xc2\xa0", " ").replace(/(^|\s)[#;].*/s, "");
    return code.matchAll(key).some((found) =>
      TOKEN.test(code.slice(found.index + found[0].length))
    );
  });
}

/** The start of a file; nothing for a folder, or for a pipe, which could block. */
async function startOf(path: string): Promise<Uint8Array> {
  const info = await Deno.stat(path).catch((error) => {
    if (error instanceof Deno.errors.PermissionDenied) throw error;
  });
  if (!info?.isFile) return new Uint8Array();
  using file = await Deno.open(path);
  return await new BoundedReader(file).upTo(MAX_READ_BYTES);
}

/** What there is to say about one file, if anything. */
async function remarkOn(
  program: string,
  [path, key]: Place,
): Promise<string | undefined> {
  try {
    const bytes = await startOf(path);
    if (hasToken(decodeText(bytes), key)) {
      const page = manualPage("recipes.md");
      return `${path} holds a token for ${program} in plain text; "${program}" in ${page} moves it into the vault`;
    }
    if (bytes.length < MAX_READ_BYTES) return;
    return `only the first ${
      showLimit(MAX_READ_BYTES)
    } of ${path} was searched for a token`;
  } catch (error) {
    return `cannot search ${path} for a token: ${causeOf(error)}`;
  }
}

/** Notes only: these tokens are not git's, so they never change the exit status. */
export async function* checkOtherPrograms(): AsyncGenerator<Diagnosis> {
  for (const [program, placesOf] of Object.entries(PROGRAMS)) {
    // Without a HOME or a working folder, a path may lead nowhere.
    const places = await Promise.try(() =>
      placesOf().map(([path, key]): Place => [userPath(path), key])
    ).catch(() => []);
    for (const place of places) {
      const message = await remarkOn(program, place);
      if (message) yield { level: "note", message };
    }
  }
}

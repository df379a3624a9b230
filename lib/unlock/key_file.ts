import type { ByteString } from "../base/bytes.ts";
import { causeOf, Failure, failureOf, isFailure } from "../base/failure.ts";
import { userPath } from "../base/home.ts";
import { MAX_LINE_BYTES } from "../base/limits.ts";
import { BoundedReader } from "../base/streams.ts";
import { decodeText, trimSpaces } from "../formats/text.ts";
import { secretOf } from "../keys/secret.ts";
import { type ClosedVault, readContents } from "../vault/closed_vault.ts";

/**
 * What a key file may mean as a key or the passphrase, the likeliest first. A
 * passphrase may begin with `#` or end in a space, so those are tried too.
 */
export async function readKeyFile(
  typed: string,
): Promise<[ByteString, ...ByteString[]]> {
  const path = userPath(typed);
  const what = `the key file ${path}`;
  try {
    using file = await Deno.open(path);
    if (file.statSync().isDirectory) {
      throw new Failure(`${what} is a folder, not a file`);
    }
    const text = decodeText(
      await new BoundedReader(file).rest(what, MAX_LINE_BYTES),
    );
    const lines = text.split("\n").filter((line) => trimSpaces(line) !== "")
      .map((line) => line.replace(/\r$/, ""));
    if (lines.length === 0) throw new Failure(`${what} is empty`);
    const [meant, afterHashes] = [/^\s*#+(\s|$)/, /^\s*#/].map((comment) =>
      lines.find((line) => !comment.test(line)) ?? lines[0]!
    ) as [ByteString, ByteString];
    const texts = [
      meant,
      trimSpaces(meant),
      trimSpaces(afterHashes),
      lines[0]!,
    ];
    return [...new Set(texts)] as [ByteString];
  } catch (error) {
    const { message } = failureOf(error, `cannot read ${what}`);
    throw new Failure(message, { kind: "key-file" });
  }
}

/** Gives `attempt` the key file's secret, and names the file if that is wrong. */
export async function tryKeyFile<T>(
  path: string,
  attempt: (secret: ByteString) => Promise<T>,
): Promise<T> {
  let refusal: unknown;
  for (const text of await readKeyFile(path)) {
    try {
      return await attempt(text);
    } catch (error) {
      if (!isFailure(error, "wrong-key")) throw error;
      refusal ??= error;
    }
  }
  throw new Failure(`the key file ${userPath(path)}: ${causeOf(refusal)}`, {
    kind: "key-file",
  });
}

/** Why the key file does not open the vault, if it does not. */
export async function whyKeyFileFails(
  path: string,
  vault: ClosedVault,
): Promise<string | undefined> {
  try {
    await tryKeyFile(path, (text) => readContents(vault, secretOf(text)));
  } catch (error) {
    if (isFailure(error, "key-file")) return causeOf(error);
    throw error;
  }
}

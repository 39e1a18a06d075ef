import { createReadStream, lstatSync } from 'node:fs';
import { open, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf, quote, StuckError } from '../errors';
import { decodeText } from '../input/text';
import { syncDirectory } from '../keyring/backup/backup';

export const MAX_FILE_BYTES = 16 * 1024 * 1024;

/** A file's bytes; `-` is standard input. Errors leave out the path, which may be a pasted key. */
export async function readFileArgument(path: string, what: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    const stream: AsyncIterable<Buffer> = path === '-' ? process.stdin : createReadStream(path);
    for await (const chunk of stream) {
      size += chunk.length;
      if (size > MAX_FILE_BYTES) break;
      chunks.push(chunk);
    }
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `${what} must name a file that can be read (${code}).`,
    );
  }
  if (size > MAX_FILE_BYTES) throw new StuckError('ERR_STUCK_LIMIT', `${what} is over 16 MiB.`);
  return Buffer.concat(chunks);
}

export async function readJsonFile(path: string, what: string): Promise<unknown> {
  const text = decodeText(await readFileArgument(path, what), what, 'ERR_STUCK_OPTION');
  try {
    return JSON.parse(text);
  } catch (error) {
    // Not the parser's own message, which quotes the text.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const where = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `${what} is not valid JSON${where}. It allows no comments and no trailing commas.`,
    );
  }
}

/** Gives a function that gives what `read` gave, and calls it again only when one of the files has changed. */
export function watched<T>(paths: readonly string[], read: () => Promise<T>): () => Promise<T> {
  let known: { stamp: string; value: T } | undefined;
  return async () => {
    // `read` reports a file that is missing.
    const stats = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
    const stamp = stats.map((each) => each && `${each.ino} ${each.size} ${each.ctimeMs}`).join();
    if (stamp !== known?.stamp) known = { stamp, value: await read() };
    return known.value;
  };
}

/** Refuses early, before work that would be in vain. */
export function checkIsNewFile(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })) throw cannotWrite(path, 'EEXIST');
}

/** Writes a key for its owner alone, and has it on disk before it returns. It never replaces a file. */
export async function writeNewFile(path: string, content: string | Uint8Array): Promise<void> {
  const file = await open(path, 'wx', 0o600).catch((error: unknown) => {
    throw cannotWrite(path, (error as NodeJS.ErrnoException).code);
  });
  try {
    await file.writeFile(content);
    await file.sync();
  } catch (error) {
    await rm(path);
    throw cannotWrite(path, (error as NodeJS.ErrnoException).code);
  } finally {
    await file.close();
  }
  await syncDirectory(dirname(path));
}

function cannotWrite(path: string, code: string | undefined): StuckError {
  const problem =
    code === 'EEXIST'
      ? 'exists, and may be the only copy of a key. Choose another name'
      : `cannot be written (${String(code)})`;
  return new StuckError('ERR_STUCK_OPTION', `${quote(path)} ${problem}.`);
}

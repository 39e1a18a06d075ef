// How a master key goes to a key service and comes back, and which answers are believed.
import { createSecretKey, randomBytes, type KeyObject } from 'node:crypto';
import { checkOptionNames, messageOf, readSecretKey, StuckError } from '../../src/plugin-api';

/** A service that encrypts a few bytes under a key which it never gives out. */
export interface KeyService {
  /** Encrypts the 32 bytes of a master key. */
  readonly wrap: (masterKey: Uint8Array) => Uint8Array | Promise<Uint8Array>;
  /** Gives those 32 bytes back: raw, or as hex or base64 text. */
  readonly unwrap: (wrapped: Uint8Array) => Uint8Array | string | Promise<Uint8Array | string>;
}

export interface WrapMasterKeyOptions extends KeyService {
  /** An existing master key, as `softwareProvider` takes it, or `'new'` to make one. */
  masterKey: string | Uint8Array | KeyObject;
  /** How long the service may take for each answer. Default: 30,000. */
  timeoutMs?: number;
}

const TIMEOUT_MS = 30_000;

/** Has the service wrap a master key, and proves that it unwraps again. Gives the `wrappedMasterKey` to keep. */
export async function wrapMasterKey(options: WrapMasterKeyOptions): Promise<Uint8Array> {
  checkOptionNames(options, ['masterKey', 'wrap', 'unwrap', 'timeoutMs'], 'wrapMasterKey');
  const { masterKey: given, wrap, unwrap, timeoutMs } = options;
  checkCall('wrap', wrap, timeoutMs);
  checkCall('unwrap', unwrap, timeoutMs);
  const masterKey =
    given === 'new' ? createSecretKey(randomBytes(32)) : readSecretKey(given, 'masterKey', [32]);

  const answer = await ask('wrap', () => wrap(masterKey.export()), timeoutMs);
  if (!ArrayBuffer.isView(answer) || answer.length === 0)
    throw wrongAnswer('wrap gave no bytes. It must give the ciphertext as a Uint8Array');
  const wrapped = Buffer.from(answer);
  if (showsKey(wrapped, masterKey))
    throw wrongAnswer('wrap gave the master key back unencrypted, so nothing would protect it');
  if (!masterKey.equals(await unwrapMasterKey(wrapped, unwrap, timeoutMs)))
    throw wrongAnswer('unwrap gave another key than the one that was wrapped');
  return wrapped;
}

export async function unwrapMasterKey(
  wrapped: Uint8Array,
  unwrap: KeyService['unwrap'],
  timeoutMs: number | undefined,
): Promise<KeyObject> {
  const answer = await ask('unwrap', () => unwrap(Buffer.from(wrapped)), timeoutMs);
  const masterKey = readAnswer(answer);
  // A buffer that was never filled, or was wiped too early.
  if (new Set(masterKey.export()).size === 1)
    throw wrongAnswer('unwrap gave one byte 32 times, which is no key');
  if (showsKey(Buffer.from(wrapped), masterKey))
    throw wrongAnswer('unwrap gave a part of the wrapped key back, and decrypted nothing');
  return masterKey;
}

export function checkCall(name: string, call: unknown, timeoutMs: unknown = TIMEOUT_MS): void {
  if (typeof call !== 'function')
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `${name} must be a function that calls the key service.`,
    );
  if (typeof timeoutMs !== 'number' || !(timeoutMs >= 1 && timeoutMs < 2 ** 31))
    throw new StuckError('ERR_STUCK_OPTION', 'timeoutMs must be a number of milliseconds above 0.');
}

function readAnswer(answer: unknown): KeyObject {
  const isReadable = typeof answer === 'string' || ArrayBuffer.isView(answer);
  const size = isReadable ? Buffer.byteLength(answer as string) : 0;
  if (!answer || (isReadable && size === 0)) throw wrongAnswer('unwrap gave an empty answer');
  try {
    return readSecretKey(answer as string, 'The answer', [32]);
  } catch {
    const what = isReadable ? `${size} bytes` : 'neither bytes nor text';
    throw wrongAnswer(
      `unwrap gave ${what}. It must give the key's 32 bytes: raw, in hex or in base64`,
    );
  }
}

function showsKey(wrapped: Buffer, masterKey: KeyObject): boolean {
  const key = masterKey.export();
  return [key, key.toString('hex'), key.toString('base64').slice(0, 42)].some((spelling) =>
    wrapped.includes(spelling),
  );
}

async function ask<T>(
  verb: string,
  call: () => T | Promise<T>,
  timeoutMs = TIMEOUT_MS,
): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error(`no answer came within ${timeoutMs} ms`)), timeoutMs);
  });
  try {
    return await Promise.race([call(), late]);
  } catch (cause) {
    // An SDK may say what happened only in the error's name or code.
    const { name, code } = Object(cause) as Record<string, string | undefined>;
    const reason = [code ?? name, messageOf(cause)]
      .filter((each) => each && each !== 'Error')
      .join(': ');
    const message = `The key service did not ${verb} the master key: ${reason}`;
    throw new StuckError('ERR_STUCK_PROVIDER', message, { cause });
  } finally {
    clearTimeout(timer);
  }
}

function wrongAnswer(problem: string): StuckError {
  return new StuckError('ERR_STUCK_MASTER_KEY', `The key service's ${problem}.`);
}

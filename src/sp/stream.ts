import { randomBytes } from 'node:crypto';
import { StuckError } from '../errors';
import {
  parseBlob,
  STREAM_MAGIC,
  toBytes,
  writeBlobHeader,
  type KeyReference,
} from '../format/blob';
import { firstToDecrypt, isSameVersion } from '../format/key-set';
import type { Key } from './key';
import type { Keys } from './keys';

// A stream is "STKF" ‖ a blob's header ‖ a random id, and then chunks of IV ‖ ciphertext ‖ tag.
const MAGIC = Buffer.from(STREAM_MAGIC);
const STREAM_ID_BYTES = 16;
const CHUNK_BYTES = 64 * 1024;
const SEALED_CHUNK_BYTES = CHUNK_BYTES + 12 + 16;

type Bytes = AsyncIterable<Uint8Array>;

/** A step for `stream.pipeline` that encrypts any amount of data in constant memory. */
export function encryptStream(key: Key): (source: Bytes) => AsyncGenerator<Uint8Array> {
  const cipher = key.cipher();
  return async function* (source) {
    const header = Buffer.concat([MAGIC, writeBlobHeader(key), randomBytes(STREAM_ID_BYTES)]);
    yield header;
    const read = reader(source);
    // The last chunk is the first that is not full, and may be empty.
    for (let index = 0, isLast = false; !isLast; index++) {
      const chunk = await read(CHUNK_BYTES);
      isLast = chunk.length < CHUNK_BYTES;
      yield await cipher.encrypt(chunk, placeOf(header, index, isLast));
    }
  };
}

/**
 * Undoes `encryptStream`. Each piece that it yields is authentic, but only its end shows that the
 * stream was whole: write to a temporary file, and rename that when the pipeline has succeeded.
 * @param keys A login's keys, or a function that finds the key that the stream names.
 */
export function decryptStream(
  keys: Keys | ((wanted: { id: string; version: number }) => Key | Promise<Key>),
): (source: Bytes) => AsyncGenerator<Uint8Array> {
  return async function* (source) {
    const read = reader(source);
    const start = await read(MAGIC.length + 5);
    if (!start.subarray(0, MAGIC.length).equals(MAGIC)) {
      throw new StuckError('ERR_STUCK_BLOB', 'This is not a stream from encryptStream().');
    }
    const header = Buffer.concat([start, await read((start.at(-1) ?? 0) + 4 + STREAM_ID_BYTES)]);
    let chunk = await read(SEALED_CHUNK_BYTES);
    const { id, version } = parseBlob(Buffer.concat([header.subarray(MAGIC.length), chunk]));
    let candidates = await findKeys(keys, { id, version });
    for (let index = 0; ; index++, chunk = await read(SEALED_CHUNK_BYTES)) {
      const isLast = chunk.length < SEALED_CHUNK_BYTES;
      yield await firstToDecrypt(candidates, async (key) => {
        const plaintext = await key.cipher().decrypt(chunk, placeOf(header, index, isLast));
        if (!plaintext) throw changedAt(index);
        candidates = [key];
        return plaintext;
      });
      if (isLast) return;
    }
  };
}

async function findKeys(
  keys: Parameters<typeof decryptStream>[0],
  wanted: KeyReference,
): Promise<[Key, ...Key[]]> {
  if (typeof keys !== 'function') return keys.keysFor([wanted]);
  const key = (await keys({ ...wanted })) as Key | undefined;
  if (key && isSameVersion(key, wanted)) return [key];
  throw new StuckError('ERR_STUCK_KEY_MISSING', 'The stream is under another key or version.');
}

function changedAt(index: number): StuckError {
  const message = `The stream was changed, reordered or cut short, at chunk ${index}.`;
  return new StuckError('ERR_STUCK_DECRYPT', message);
}

function placeOf(header: Buffer, index: number, isLast: boolean): Buffer {
  const place = Buffer.alloc(7, Number(isLast));
  place.writeUIntBE(index, 0, 6);
  return Buffer.concat([header, place]);
}

/** Makes a function that gives exactly `length` bytes, or fewer at the end. */
function reader(source: Bytes): (length: number) => Promise<Buffer> {
  const iterator = source[Symbol.asyncIterator]();
  let rest: Uint8Array = Buffer.of();
  return async (length) => {
    const bytes = Buffer.alloc(length);
    let filled = 0;
    while (filled < length) {
      if (rest.length === 0) {
        const next = await iterator.next();
        if (next.done) break;
        rest = toBytes(next.value, 'A piece of the stream');
      }
      const piece = rest.subarray(0, length - filled);
      bytes.set(piece, filled);
      filled += piece.length;
      rest = rest.subarray(piece.length);
    }
    return bytes.subarray(0, filled);
  };
}

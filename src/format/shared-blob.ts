// Shared with the browser: no Node imports.
import { quote, StuckError } from '../errors';
import {
  checkFormat,
  IV_AND_TAG_BYTES,
  readKeyReference,
  SHARED_MAGIC,
  writeKeyReference,
  type KeyReference,
} from './blob';
import { concat, fromBase64, toBase64Url } from './web-crypto';

// A shared blob is: "STKR" ‖ format ‖ commitment ‖ count (2 bytes) ‖ entries ‖ IV ‖ ciphertext ‖ tag.
const FORMAT = 1;
const COMMITMENT_OFFSET = SHARED_MAGIC.length + 1;
const COUNT_OFFSET = COMMITMENT_OFFSET + 32;
const POINT_BYTES = 65;
const ENTRY_BYTES = POINT_BYTES + 32 + 16;
export const MAX_RECIPIENTS = 0xffff;

/** The public half of one version of an `ec-p256` key. */
export interface SharingRecipient extends KeyReference {
  /** 04 ‖ x ‖ y. */
  readonly point: Uint8Array;
}

/** The content key, as HPKE sealed it for one recipient. */
export interface Entry extends KeyReference {
  readonly encapsulatedSecret: Uint8Array;
  readonly ciphertext: Uint8Array;
}

export interface SharedBlob {
  readonly commitment: Uint8Array;
  readonly entries: readonly [Entry, ...Entry[]];
  readonly header: Uint8Array;
  /** IV ‖ ciphertext ‖ tag. */
  readonly sealed: Uint8Array;
}

export function writeRecipient(
  { id, version }: KeyReference,
  { x = '', y = '' }: { x?: string; y?: string },
): string {
  const point = concat([Uint8Array.of(4), fromBase64(x), fromBase64(y)]);
  return `stkr${FORMAT}.${id}.${version}.${toBase64Url(point)}`;
}

export function parseRecipient(text: unknown): SharingRecipient {
  const given = typeof text === 'string' ? text.trim() : '';
  checkFormat('A recipient', Number(/^stkr(\d{1,9})\./.exec(given)?.[1] ?? FORMAT), FORMAT);
  const [, id, version, point] =
    /^stkr1\.([\w-]{1,128})\.([1-9]\d{0,8})\.([\w-]{87})$/.exec(given) ?? [];
  if (id && point) return { id, version: Number(version), point: fromBase64(point) };
  throw new StuckError(
    'ERR_STUCK_RECIPIENT',
    'A recipient must be the whole text of key.recipient, which starts with "stkr1.".',
  );
}

export function notForSharing(name: string): StuckError {
  return new StuckError(
    'ERR_STUCK_KEY_TYPE',
    `${quote(name)} cannot receive from encryptFor(). Use a key of type ec-p256.`,
  );
}

export function writeSharedHeader(commitment: Uint8Array, entries: readonly Entry[]): Uint8Array {
  return concat([
    new TextEncoder().encode(SHARED_MAGIC),
    Uint8Array.of(FORMAT),
    commitment,
    Uint8Array.of(entries.length >> 8, entries.length & 0xff),
    ...entries.flatMap((each) => [
      writeKeyReference(each),
      each.encapsulatedSecret,
      each.ciphertext,
    ]),
  ]);
}

/** Parses bytes that start with `SHARED_MAGIC`. */
export function parseSharedBlob(blob: Uint8Array): SharedBlob {
  checkFormat('The shared blob', blob[SHARED_MAGIC.length] ?? FORMAT, FORMAT);
  const [high = 0, low = 0] = blob.subarray(COUNT_OFFSET);
  let offset = COUNT_OFFSET + 2;
  const [first, ...more] = Array.from({ length: high * 256 + low }, (): Entry => {
    const { id, version, end } = readKeyReference(blob, offset, ENTRY_BYTES + IV_AND_TAG_BYTES);
    offset = end + ENTRY_BYTES;
    const encapsulatedSecret = blob.subarray(end, end + POINT_BYTES);
    return {
      id,
      version,
      encapsulatedSecret,
      ciphertext: blob.subarray(end + POINT_BYTES, offset),
    };
  });
  if (!first) throw new StuckError('ERR_STUCK_BLOB', 'The blob is cut short, or has no recipient.');
  return {
    commitment: blob.subarray(COMMITMENT_OFFSET, COUNT_OFFSET),
    entries: [first, ...more],
    header: blob.subarray(0, offset),
    sealed: blob.subarray(offset),
  };
}

// Shared with the browser: no Node imports.
import { StuckError } from '../errors';
import { concat } from './web-crypto';

// A blob is: "STK" ‖ format ‖ id length (1 byte) ‖ key id ‖ version (4 bytes) ‖ IV ‖ ciphertext ‖ tag.
const MAGIC = 'STK';
const FORMAT = 1;
export const SHARED_MAGIC = 'STKR';
export const STREAM_MAGIC = 'STKF';
export const IV_AND_TAG_BYTES = 12 + 16;

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** One version of a key, as stored data names it. */
export interface KeyReference {
  readonly id: string;
  readonly version: number;
}

export interface ParsedBlob extends KeyReference {
  readonly header: Uint8Array;
  /** IV ‖ ciphertext ‖ tag. */
  readonly sealed: Uint8Array;
}

export function hasMagic(bytes: Uint8Array, magic: string): boolean {
  if (!ArrayBuffer.isView(bytes)) return false;
  for (let at = 0; at < magic.length; at++) if (bytes[at] !== magic.charCodeAt(at)) return false;
  return true;
}

export function writeKeyReference({ id, version }: KeyReference): Uint8Array {
  const idBytes = encoder.encode(id);
  const bytes = Uint8Array.of(idBytes.length, ...idBytes, 0, 0, 0, 0);
  new DataView(bytes.buffer).setUint32(bytes.length - 4, version);
  return bytes;
}

/** Reads the key reference at `start`, which at least `following` bytes must follow. */
export function readKeyReference(
  bytes: Uint8Array,
  start: number,
  following: number,
): KeyReference & { end: number } {
  const idEnd = start + 1 + (bytes[start] ?? 0);
  const end = idEnd + 4;
  if (bytes.length < end + following) {
    throw new StuckError('ERR_STUCK_BLOB', 'The blob is cut short.');
  }
  let version = 0;
  for (let at = idEnd; at < end; at++) version = version * 256 + (bytes[at] ?? 0);
  return { id: decoder.decode(bytes.subarray(start + 1, idEnd)), version, end };
}

export function writeBlobHeader(key: KeyReference): Uint8Array {
  return concat([encoder.encode(MAGIC), Uint8Array.of(FORMAT), writeKeyReference(key)]);
}

export function parseBlob(blob: Uint8Array): ParsedBlob {
  if (!hasMagic(blob, MAGIC)) {
    throw new StuckError(
      'ERR_STUCK_BLOB',
      'This is not a blob from encrypt(). Pass its bytes; decode base64 or hex first.',
    );
  }
  if (hasMagic(blob, SHARED_MAGIC)) {
    throw new StuckError('ERR_STUCK_BLOB', 'This blob is from encryptFor(), not from encrypt().');
  }
  checkFormat('The blob', blob[MAGIC.length] ?? FORMAT, FORMAT);
  const { id, version, end } = readKeyReference(blob, MAGIC.length + 1, IV_AND_TAG_BYTES);
  return { id, version, header: blob.subarray(0, end), sealed: blob.subarray(end) };
}

export function checkFormat(what: string, found: number, known: number): void {
  if (found === known) return;
  throw new StuckError(
    'ERR_STUCK_FORMAT_VERSION',
    `${what} has format ${found}, and this release reads ${known}. Upgrade saml-stuck.`,
  );
}

/** What GCM authenticates: the header, then whatever the caller binds the blob to. */
export function blobAssociatedData(
  header: Uint8Array,
  associatedData: string | Uint8Array = '',
): Uint8Array {
  return concat([header, toBytes(associatedData, 'associatedData')]);
}

export function decryptFailure(): StuckError {
  const message = 'The blob was changed, or associatedData is not what encrypt() was given.';
  return new StuckError('ERR_STUCK_DECRYPT', message);
}

/** Text as UTF-8, and bytes as they are. */
export function toBytes(data: string | Uint8Array, what: string): Uint8Array {
  if (ArrayBuffer.isView(data))
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  if (isWellFormed(data)) return encoder.encode(data);
  throw new StuckError('ERR_STUCK_OPTION', `${what} must be a Uint8Array or well-formed text.`);
}

/** UTF-8 would turn an unpaired surrogate into U+FFFD, and the text would not come back. */
export function isWellFormed(text: unknown): text is string {
  return typeof text === 'string' && !/\p{Surrogate}/u.test(text);
}

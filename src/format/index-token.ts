// Shared with the browser: no Node imports.
import { quote, StuckError } from '../errors';
import { checkFormat, isWellFormed, type KeyReference } from './blob';
import { encodeFields } from './confirmation';
import type { KeyType } from './key-types';
import { toBase64Url } from './web-crypto';

// A token is "stki1." ‖ key id ‖ "." ‖ version ‖ "." ‖ the base64url of the start of an HMAC-SHA-256.
const FORMAT = 1;
const MAC_BYTES = 16;

/** A token's HMAC covers this, and then the value. */
export function indexLabel(column: string): Uint8Array {
  if (!isWellFormed(column) || !column) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      "An index needs the name of its column, such as 'people.email'.",
    );
  }
  return encodeFields([`saml-stuck index ${FORMAT}`, column]);
}

export function writeIndexToken({ id, version }: KeyReference, mac: Uint8Array): string {
  return `stki${FORMAT}.${id}.${version}.${toBase64Url(mac.subarray(0, MAC_BYTES))}`;
}

/** The key and version that made a token. Nothing if it is not a token. */
export function keyOfIndexToken(token: unknown): KeyReference | undefined {
  const [, format, rest = ''] = /^stki(\d{1,9})\.(.*)/.exec(String(token)) ?? [];
  checkFormat('The index token', Number(format ?? FORMAT), FORMAT);
  const [, id, version] = /^([\w-]+)\.(\d{1,9})\./.exec(rest) ?? [];
  return id ? { id, version: Number(version) } : undefined;
}

export function isSecretType(type: KeyType | undefined): boolean {
  return /^(aes-|hmac-|secret$)/.test(type ?? '');
}

export function notForIndex(name: string): StuckError {
  return new StuckError(
    'ERR_STUCK_KEY_TYPE',
    `${quote(name)} cannot make an index. Use a key of type hmac-sha256.`,
  );
}

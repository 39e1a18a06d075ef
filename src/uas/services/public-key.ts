import {
  constants,
  createPublicKey,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
  verify,
  type KeyObject,
} from 'node:crypto';
import { gcmDecrypt, gcmEncrypt } from '../../format/aes';
import { SCHEME_OPTIONS, signatureAlgorithm, type SignatureAlgorithm } from '../../xml/signer';
import type { Algorithm } from './algorithms';

const MIN_RSA_BITS = 2048;
const OAEP = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha256' };

export function readSpki(der: Buffer): KeyObject {
  return strongKey(createPublicKey({ key: der, format: 'der', type: 'spki' }));
}

export function strongKey(key: KeyObject): KeyObject {
  const { modulusLength = MIN_RSA_BITS } = key.asymmetricKeyDetails ?? {};
  if (modulusLength >= MIN_RSA_BITS) return key;
  throw new Error(`An RSA key must have at least ${MIN_RSA_BITS} bits`);
}

/** The first of the manifest's algorithms that suits the key, or the one that the call names. */
export function signatureFor(
  key: KeyObject,
  listed: readonly Algorithm<'signature'>[],
  wanted?: unknown,
): SignatureAlgorithm {
  const type = key.asymmetricKeyType ?? 'unknown';
  const name = listed.find((each) => each.startsWith(type) && each === (wanted ?? each));
  if (!name) throw new Error(`The manifest lists no such signature algorithm for an ${type} key`);
  return signatureAlgorithm(
    name === 'rsa-pss-sha256'
      ? 'http://www.w3.org/2007/05/xmldsig-more#sha256-rsa-MGF1'
      : `http://www.w3.org/2001/04/xmldsig-more#${name}`,
  );
}

/** An ECDSA signature is r ‖ s, as cards write it. */
export function isSignedBy(
  key: KeyObject,
  { hash, scheme }: SignatureAlgorithm,
  data: Buffer,
  signature: Buffer,
): boolean {
  return verify(hash, data, { key, ...SCHEME_OPTIONS[scheme] }, signature);
}

/** A new key under RSA-OAEP with SHA-256, and then the data under that key with AES-256-GCM. */
export function encryptFor(key: KeyObject, data: Buffer): Buffer {
  const contentKey = randomBytes(32);
  return Buffer.concat([publicEncrypt({ key, ...OAEP }, contentKey), gcmEncrypt(contentKey, data)]);
}

export function decryptWith(key: KeyObject, data: Buffer): Buffer {
  const length = Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8);
  try {
    const contentKey = privateDecrypt({ key, ...OAEP }, data.subarray(0, length));
    return gcmDecrypt(contentKey, data.subarray(length));
  } catch {
    // One error for each cause, or it would tell a sender which part was wrong.
    throw new Error('The message cannot be decrypted');
  }
}

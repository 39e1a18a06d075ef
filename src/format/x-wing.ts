// HPKE (RFC 9180) in base mode, with X-Wing, HKDF-SHA256 and AES-256-GCM, for one message.
// The KEM is noble's. The key schedule stands here because `wrapKey` is synchronous and `hpke` is not.
import { createCipheriv, createHmac, type KeyObject } from 'node:crypto';
import type { ml_kem768_x25519 } from '@noble/post-quantum/hybrid.js' with {
  'resolution-mode': 'import',
};
import { xWingBytes, xWingHalf, xWingKey } from '../input/x-wing-key';
import { dsig11, md } from '../xml/namespaces';
import type { XmlElement } from '../xml/tree';
import { gcmDecrypt } from './aes';
import { HPKE_X_WING } from './algorithms';

type Kem = typeof ml_kem768_x25519;

const ENCAPSULATION_BYTES = 1120;
const [KEM_X_WING, KDF_HKDF_SHA256, AEAD_AES_256_GCM] = [0x647a, 1, 2];
const INFO = Buffer.from(HPKE_X_WING);
const NOTHING = Buffer.of();

/** Loaded on first use, as most programs never need it. */
function kem(): Kem {
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return (require('@noble/post-quantum/hybrid.js') as { ml_kem768_x25519: Kem }).ml_kem768_x25519;
}

const publicHalves = new WeakMap<KeyObject, KeyObject>();

export function xWingPublicKey(key: KeyObject): KeyObject {
  if (xWingHalf(key) === 'public') return key;
  const half =
    publicHalves.get(key) ?? xWingKey('public', kem().getPublicKey(xWingBytes('private', key)));
  publicHalves.set(key, half);
  return half;
}

/** The public halves as metadata lists them. A `KeyDescriptor` without a certificate would break other SAML stacks. */
export function writeXWingExtensions(keys: readonly KeyObject[]): XmlElement | undefined {
  const values = keys.map((key) =>
    dsig11('DEREncodedKeyValue', {}, xWingPublicKey(key).export().toString('base64')),
  );
  return values.length > 0 ? md('Extensions', {}, ...values) : undefined;
}

/** Gives the encapsulation ‖ the ciphertext ‖ its tag. */
export function hpkeSeal(plaintext: Uint8Array, publicKey: KeyObject): Buffer {
  const { cipherText, sharedSecret } = kem().encapsulate(xWingBytes('public', publicKey));
  const { key, nonce } = keySchedule(sharedSecret);
  const cipher = createCipheriv('aes-256-gcm', key, nonce);
  return Buffer.concat([cipherText, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Undoes `hpkeSeal`. What it throws tells failures apart, and must not reach a sender. */
export function hpkeOpen(sealed: Uint8Array, privateKey: KeyObject): Buffer {
  const encapsulation = sealed.subarray(0, ENCAPSULATION_BYTES);
  const { key, nonce } = keySchedule(
    kem().decapsulate(encapsulation, xWingBytes('private', privateKey)),
  );
  return gcmDecrypt(key, Buffer.concat([nonce, sealed.subarray(ENCAPSULATION_BYTES)]));
}

/** RFC 9180 §5.1. The published vectors have another `info` and AEAD, so both can be given. */
export function keySchedule(
  sharedSecret: Uint8Array,
  info: Uint8Array = INFO,
  aead = AEAD_AES_256_GCM,
): { key: Buffer; nonce: Buffer } {
  const suite = [Buffer.from('HPKE-v1HPKE'), ...[KEM_X_WING, KDF_HKDF_SHA256, aead].map(twoBytes)];
  const extract = (salt: Uint8Array, label: string, input: Uint8Array): Buffer =>
    hmac(salt, ...suite, label, input);
  const mode = Buffer.of(0);
  const context = [
    mode,
    extract(NOTHING, 'psk_id_hash', NOTHING),
    extract(NOTHING, 'info_hash', info),
  ];
  const secret = extract(sharedSecret, 'secret', NOTHING);
  sharedSecret.fill(0);
  // One block of HKDF-Expand is long enough for each.
  const expand = (label: string, length: number): Buffer =>
    hmac(secret, twoBytes(length), ...suite, label, ...context, Buffer.of(1)).subarray(0, length);
  return { key: expand('key', 32), nonce: expand('base_nonce', 12) };
}

function hmac(key: Uint8Array, ...parts: (Uint8Array | string)[]): Buffer {
  return parts.reduce((mac, part) => mac.update(part), createHmac('sha256', key)).digest();
}

function twoBytes(value: number): Buffer {
  return Buffer.of(value >> 8, value & 0xff);
}

// The cryptography of `aps run`. It is deterministic, as the language's algebra is: a role may check a
// ciphertext by encrypting again. That shows when two messages are equal, so no login uses this suite.
import * as crypto from 'node:crypto';
import { gcmDecrypt } from '../../format/aes';
import type { Operations } from './host';
import { joinParts, splitParts } from './parts';

const KEY_BYTES = 32;
const IV_BYTES = 12;

/** X25519's base point (RFC 7748, section 4.1). */
export const BASE_POINT = Buffer.from([9, ...Array<number>(KEY_BYTES - 1).fill(0)]);

/** What precedes a raw private key in PKCS#8 (RFC 8410, section 7). */
const PKCS8 = {
  X25519: Buffer.from('302e020100300506032b656e04220420', 'hex'),
  Ed25519: Buffer.from('302e020100300506032b657004220420', 'hex'),
};
type Curve = keyof typeof PKCS8;

/** HMAC-SHA-256 under the first value, over the purpose and the other values. */
function derive(purpose: string, [key = Buffer.alloc(0), ...rest]: readonly Buffer[]): Buffer {
  return crypto
    .createHmac('sha256', joinParts([key]))
    .update(joinParts([Buffer.from(purpose), ...rest]))
    .digest();
}

function privateKeyOn(curve: Curve, seed: Buffer): crypto.KeyObject {
  const key = Buffer.concat([PKCS8[curve], derive(`${curve} key`, [seed])]);
  return crypto.createPrivateKey({ key, format: 'der', type: 'pkcs8' });
}

function publicKeyOn(crv: Curve, raw: Buffer): crypto.KeyObject {
  const key = { kty: 'OKP', crv, x: raw.toString('base64url') };
  return crypto.createPublicKey({ key, format: 'jwk' });
}

function rawPublicKey(privateKey: crypto.KeyObject): Buffer {
  return Buffer.from(String(privateKey.export({ format: 'jwk' }).x), 'base64url');
}

function exp(base: Buffer, exponent: Buffer): Buffer {
  // X25519 ignores the top bit. A base that has it set is hashed, or two bases would give one power.
  const isPoint = base.length === KEY_BYTES && base.readInt8(KEY_BYTES - 1) >= 0;
  return crypto.diffieHellman({
    publicKey: publicKeyOn('X25519', isPoint ? base : derive('a point', [base])),
    privateKey: privateKeyOn('X25519', exponent),
  });
}

/** One key pair of the language both signs and decrypts, so it is an Ed25519 and an X25519 key. */
function publicKey(seed: Buffer): Buffer {
  return Buffer.concat([rawPublicKey(privateKeyOn('Ed25519', seed)), exp(BASE_POINT, seed)]);
}

function encryptSymmetric(key: Buffer, message: Buffer): Buffer {
  const iv = derive('an IV', [key, message]).subarray(0, IV_BYTES);
  const cipher = crypto.createCipheriv('aes-256-gcm', derive('AES key', [key]), iv);
  return Buffer.concat([iv, cipher.update(message), cipher.final(), cipher.getAuthTag()]);
}

function decryptSymmetric(key: Buffer, ciphertext: Buffer): Buffer {
  try {
    return gcmDecrypt(derive('AES key', [key]), ciphertext);
  } catch (cause) {
    throw new Error('A ciphertext does not open with its key', { cause });
  }
}

function equal(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && crypto.timingSafeEqual(a, b);
}

function encode(format: string, fields: Buffer[]): Buffer {
  return joinParts([Buffer.from(format), ...fields]);
}

function decode(format: string, value: Buffer, count: number): Buffer[] {
  const [name, ...fields] = splitParts(value, count + 1);
  if (name?.equals(Buffer.from(format))) return fields;
  throw new Error(`The message is not ${format ? `in the format ${format}` : 'a list'}`);
}

function splitPair(value: Buffer): [Buffer, Buffer] {
  return splitParts(value, 2) as [Buffer, Buffer];
}

export const SUITE: Operations<Buffer> = {
  ...{ exp, publicKey, encryptSymmetric, decryptSymmetric, equal, encode, decode },
  // The purposes above have a space in them, and a function's name has none.
  apply: derive,
  join: (parts) => encode('', parts),
  split: (value, count) => decode('', value, count),

  sign(seed, message) {
    const signed = joinParts([publicKey(seed), message]);
    return joinParts([message, crypto.sign(null, signed, privateKeyOn('Ed25519', seed))]);
  },
  verify(key, signature, message) {
    const [attached, raw] = splitPair(signature);
    const verifier = publicKeyOn('Ed25519', key.subarray(0, KEY_BYTES));
    return (
      equal(attached, message) && crypto.verify(null, joinParts([key, message]), verifier, raw)
    );
  },
  open: (signature) => splitPair(signature)[0],

  encrypt(key, message) {
    const ephemeral = derive('an ephemeral key', [key, message]);
    const [point, shared] = [exp(BASE_POINT, ephemeral), exp(key.subarray(KEY_BYTES), ephemeral)];
    return joinParts([point, encryptSymmetric(joinParts([shared, point, key]), message)]);
  },
  decrypt(seed, ciphertext) {
    const [point, sealed] = splitPair(ciphertext);
    return decryptSymmetric(joinParts([exp(point, seed), point, publicKey(seed)]), sealed);
  },
};

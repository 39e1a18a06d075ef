// Compact JWE (RFC 7516) with A256CBC-HS512, the one content cipher that tokens can wrap a key with.
import {
  createCipheriv,
  createDecipheriv,
  createHmac,
  createPublicKey,
  generateKeyPairSync,
  publicEncrypt,
  randomBytes,
  timingSafeEqual,
  type KeyObject,
} from 'node:crypto';
import { quote, StuckError } from '../errors';
import { aesWrap } from './aes';
import type { Recipient, Transport, Wrapping } from './carried-key';
import { encodeFields } from './confirmation';
import { curveOf } from './curves';
import { agreeOnKek, decryptAesKey } from './transport';

/** Members for a JWE's protected header, beside those that describe its encryption. */
export type JweClaims = Readonly<Record<string, string | number | boolean>>;

/** A JWE that was parsed, and is not yet authenticated. */
export interface Jwe {
  readonly header: Readonly<Record<string, unknown>>;
  readonly encodedHeader: string;
  readonly transport: Transport;
  readonly encryptedKey: Uint8Array;
  readonly iv: Uint8Array;
  readonly ciphertext: Uint8Array;
  readonly tag: Uint8Array;
}

const ENC = 'A256CBC-HS512';
const RSA_OAEP = 'RSA-OAEP';
const ECDH_ES = 'ECDH-ES+A256KW';
const ALGORITHMS: Partial<Record<Wrapping, string>> = {
  'rsa-oaep-mgf1p': RSA_OAEP,
  'ecdh-es': ECDH_ES,
};

/** RFC 7518 §5.2.5: the content key is a MAC key and then an AES key. The tag has this length too. */
const HALF_BYTES = 32;
const IV_BYTES = 16;

/** Encrypts a key's bytes for `recipient`, in software. `claims` go into the protected header. */
export function encryptJwe(plaintext: Uint8Array, recipient: Recipient, claims: JweClaims): string {
  const ephemeral =
    recipient.wrapping === 'ecdh-es'
      ? generateKeyPairSync('ec', { namedCurve: curveOf(recipient.key).name })
      : undefined;
  const frame = jweFrame(recipient, claims, ephemeral?.publicKey);
  const contentKey = randomBytes(2 * HALF_BYTES);
  try {
    const kek =
      ephemeral && agreeOnKek(ephemeral.privateKey, recipient.key, agreement(ephemeral.publicKey));
    const encryptedKey = kek
      ? aesWrap('rfc3394', kek, contentKey)
      : publicEncrypt({ key: recipient.key, oaepHash: 'sha1' }, contentKey);
    const cipher = createCipheriv('aes-256-cbc', contentKey.subarray(HALF_BYTES), frame.iv);
    const ciphertext = Buffer.concat([cipher.update(plaintext), cipher.final()]);
    return frame.serialize(encryptedKey, ciphertext, mac(contentKey, frame.macInput(ciphertext)));
  } finally {
    contentKey.fill(0);
  }
}

/** The parts of one JWE that need no secret, for a provider whose device does the cryptography. */
export interface JweFrame {
  /** For AES-256-CBC with PKCS#7 padding, under the second half of the 64-byte content key. */
  readonly iv: Buffer;
  /** What HMAC-SHA-512 covers, under the first half of the content key. */
  macInput(ciphertext: Uint8Array): Buffer;
  /** The compact JWE. `mac` is the whole HMAC. */
  serialize(encryptedKey: Uint8Array, ciphertext: Uint8Array, mac: Uint8Array): string;
}

/** Begins a JWE. Throws `ERR_STUCK_ALGORITHM` unless the wrapping is `rsa-oaep-mgf1p` or `ecdh-es`. */
export function jweFrame(
  recipient: Recipient,
  claims: JweClaims,
  ephemeralKey?: KeyObject,
): JweFrame {
  const alg = ALGORITHMS[recipient.wrapping];
  if (!alg) throw refuse(recipient.wrapping);
  const epk = ephemeralKey?.export({ format: 'jwk' });
  const header = { ...claims, alg, enc: ENC, kid: recipient.id, epk };
  const encodedHeader = encode(Buffer.from(JSON.stringify(header)));
  const iv = randomBytes(IV_BYTES);
  return {
    iv,
    macInput: (ciphertext) => macInput({ encodedHeader, iv, ciphertext }),
    serialize: (encryptedKey, ciphertext, mac) =>
      [
        encodedHeader,
        ...[encryptedKey, iv, ciphertext, mac.subarray(0, HALF_BYTES)].map(encode),
      ].join('.'),
  };
}

/** Reads a compact JWE, and refuses every algorithm that `encryptJwe` does not write. */
export function parseJwe(compact: unknown): Jwe {
  const parts = typeof compact === 'string' ? compact.split('.', 6) : [];
  if (parts.length !== 5) throw badJwe('it is not a compact JWE');
  const [headerBytes, encryptedKey, iv, ciphertext, tag] = parts.map(decode) as Five<Buffer>;
  const header = parseJsonObject(headerBytes);
  if (!header) throw badJwe('its header is not a JSON object');
  if (header.enc !== ENC) throw refuse(header.enc);
  const extension = ['crit', 'zip', 'apu', 'apv'].find((name) => Object.hasOwn(header, name));
  if (extension) throw badJwe(`its header has ${extension}`);
  const transport = transportOf(header);
  return {
    header,
    encodedHeader: encode(headerBytes),
    transport,
    encryptedKey,
    iv,
    ciphertext,
    tag,
  };
}

type Five<T> = [T, T, T, T, T];

/** Every failure looks the same, so that a sender learns nothing about the private key. */
export function decryptJwe(jwe: Jwe, privateKey: KeyObject): Buffer {
  const contentKey = contentKeyOrSubstitute(jwe, privateKey);
  try {
    const expected = mac(contentKey, macInput(jwe)).subarray(0, HALF_BYTES);
    if (!timingSafeEqual(expected, jwe.tag)) throw new Error('the tag is wrong');
    const decipher = createDecipheriv('aes-256-cbc', contentKey.subarray(HALF_BYTES), jwe.iv);
    const parts = [decipher.update(jwe.ciphertext), decipher.final()];
    const plaintext = Buffer.concat(parts);
    for (const part of parts) part.fill(0);
    return plaintext;
  } catch {
    throw new StuckError(
      'ERR_STUCK_UNWRAP',
      'A key did not open. Its JWE was changed, or encrypted for another private key.',
    );
  } finally {
    contentKey.fill(0);
  }
}

// RFC 7516 §11.5: go on with a random key, and fail where a forged key would.
function contentKeyOrSubstitute({ transport, encryptedKey }: Jwe, privateKey: KeyObject): Buffer {
  const substitute = randomBytes(2 * HALF_BYTES);
  try {
    const contentKey = decryptAesKey({ transport, cipherValue: encryptedKey }, privateKey);
    return contentKey.length === substitute.length ? contentKey : substitute;
  } catch {
    return substitute;
  }
}

function transportOf({ alg, epk }: Jwe['header']): Transport {
  if (alg === RSA_OAEP) return { method: 'rsa-oaep', hash: 'sha1', mgfHash: 'sha1' };
  if (alg !== ECDH_ES) throw refuse(alg);
  try {
    const { crv, x, y } = epk as Record<string, string>;
    // OpenSSL refuses a point that is not on the curve, which stops invalid-curve attacks.
    return agreement(createPublicKey({ format: 'jwk', key: { kty: 'EC', crv, x, y } }));
  } catch {
    throw badJwe('its epk is not an EC public key');
  }
}

/** RFC 7518 §4.6.2: SHA-256 on every curve, over the algorithm, two empty parties and the key's bits. */
function agreement(ephemeralKey: KeyObject): Extract<Transport, { method: 'ecdh-es' }> {
  const otherInfo = {
    AlgorithmID: encodeFields([ECDH_ES]),
    PartyUInfo: encodeFields(['']),
    PartyVInfo: encodeFields(['']),
    SuppPubInfo: Uint8Array.of(0, 0, 1, 0),
  };
  return { method: 'ecdh-es', kekBytes: 32, ephemeralKey, hash: 'sha256', otherInfo };
}

/** RFC 7518 §5.2.2.1: the associated data, the IV, the ciphertext, and the associated data's bits. */
function macInput({
  encodedHeader,
  iv,
  ciphertext,
}: Pick<Jwe, 'encodedHeader' | 'iv' | 'ciphertext'>): Buffer {
  const bits = Buffer.alloc(8);
  bits.writeBigUInt64BE(BigInt(encodedHeader.length * 8));
  return Buffer.concat([Buffer.from(encodedHeader), iv, ciphertext, bits]);
}

function mac(contentKey: Buffer, input: Uint8Array): Buffer {
  return createHmac('sha512', contentKey.subarray(0, HALF_BYTES)).update(input).digest();
}

function encode(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString('base64url');
}

/** `Buffer.from` alone would skip whatever it does not understand. */
function decode(part: string): Buffer {
  const bytes = Buffer.from(part, 'base64url');
  if (encode(bytes) !== part) throw badJwe('it is not in base64url');
  return bytes;
}

/** A header or payload of JOSE. Nothing if it is not a JSON object. */
export function parseJsonObject(bytes: Buffer): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(bytes.toString());
    const isObject = typeof value === 'object' && value !== null && !Array.isArray(value);
    return isObject ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

function refuse(algorithm: unknown): StuckError {
  const name = quote(typeof algorithm === 'string' ? algorithm : 'No algorithm');
  return new StuckError(
    'ERR_STUCK_ALGORITHM',
    `${name} is not supported for a key in a JWE. Use ${RSA_OAEP} or ${ECDH_ES}, with ${ENC}.`,
  );
}

export function badJwe(reason: string): StuckError {
  const message = `A key in the ID token is malformed: ${reason}. The issuer must correct it.`;
  return new StuckError('ERR_STUCK_KEY_FORMAT', message);
}

import {
  createCipheriv,
  createDecipheriv,
  createHash,
  createHmac,
  timingSafeEqual,
} from 'node:crypto';
import type { Algorithm } from './algorithms';

export type BlockCipher = Exclude<Algorithm<'cipher'>, 'aes-256-gcm'>;

const KEY_BYTES = { 'aes-128-cbc': 16, 'aes-192-cbc': 24, 'aes-256-cbc': 32, 'des-ede-cbc': 16 };
const DES_BLOCK_BYTES = 8;

export function blockBytesOf(cipher: BlockCipher): number {
  return cipher === 'des-ede-cbc' ? DES_BLOCK_BYTES : 16;
}

export function isEqual(a: Buffer, b: Buffer): boolean {
  return a.length === b.length && timingSafeEqual(a, b);
}

/** CBC on whole blocks. The default IV is zero. */
export function cbc(
  direction: 'encrypt' | 'decrypt',
  name: BlockCipher,
  key: Buffer,
  data: Buffer,
  iv: Buffer = Buffer.alloc(blockBytesOf(name)),
): Buffer {
  const cipher =
    direction === 'encrypt' ? createCipheriv(name, key, iv) : createDecipheriv(name, key, iv);
  cipher.setAutoPadding(false);
  return Buffer.concat([cipher.update(data), cipher.final()]);
}

export function mac(name: Algorithm<'mac'>, key: Buffer, data: Buffer): Buffer {
  if (name === 'des-retail-mac') return retailMac(key, data);
  if (name !== 'aes-cmac') return createHmac(name.slice('hmac-'.length), key).update(data).digest();
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an ES module, and the sandbox cannot await
  const { cmac } = require('@noble/ciphers/aes.js') as {
    cmac: (message: Uint8Array, key: Uint8Array) => Uint8Array;
  };
  return Buffer.from(cmac(data, key));
}

/** ISO 9797-1 MAC algorithm 3, on whole blocks: DES for each block but the last, which gets 3DES. */
function retailMac(key: Buffer, data: Buffer): Buffer {
  const half = key.subarray(0, DES_BLOCK_BYTES);
  const start = data.subarray(0, -DES_BLOCK_BYTES);
  // 3DES under a key with equal halves is DES.
  const chained = cbc('encrypt', 'des-ede-cbc', Buffer.concat([half, half]), start);
  const iv = start.length > 0 ? chained.subarray(-DES_BLOCK_BYTES) : undefined;
  return cbc('encrypt', 'des-ede-cbc', key, data.subarray(-DES_BLOCK_BYTES), iv);
}

/** ISO 9797-1 padding method 2. */
export function pad(data: Buffer, blockBytes: number): Buffer {
  const padding = Buffer.alloc(blockBytes - (data.length % blockBytes));
  return Buffer.concat([data, padding.fill(0x80, 0, 1)]);
}

export function unpad(data: Buffer): Buffer {
  const end = data.findLastIndex((byte) => byte !== 0);
  if (data[end] !== 0x80) throw new Error('The padding is wrong');
  return data.subarray(0, end);
}

/** The key derivation of BSI TR-03110-3 §A.2.3 and ICAO 9303-11 §9.7.1. `secret` includes any nonce. */
export function cardKey(cipher: BlockCipher, secret: Buffer, counter: number): Buffer {
  const [length, suffix] = [KEY_BYTES[cipher], Buffer.alloc(4)];
  suffix.writeUInt32BE(counter);
  const hash = createHash(length === 16 ? 'sha1' : 'sha256');
  const key = hash.update(secret).update(suffix).digest().subarray(0, length);
  return cipher === 'des-ede-cbc' ? Buffer.from(key.map(withOddParity)) : key;
}

function withOddParity(byte: number): number {
  const ones = (byte >> 1).toString(2).replaceAll('0', '').length;
  return (byte & 0xfe) | ((ones + 1) % 2);
}

// Shared with the browser: no Node imports.
import type { AssertionContext } from './confirmation';

/** A login's keys for the user's browsers, as JSON. It is all ciphertext and public names. */
export interface DeviceDelivery extends Omit<AssertionContext, 'audience'> {
  readonly format: 1;
  readonly keys: readonly DeviceCopy[];
  /** Apart from `keys`, where an earlier browser module would take the one-time key for the key. */
  readonly twoLayerKeys?: readonly TwoLayerCopy[];
}

/** One version of an AES key, under `rsa-oaep-mgf1p` for one device. Bytes are in base64. */
export interface DeviceCopy {
  readonly name: string;
  readonly id: string;
  readonly version: number;
  readonly audience: string;
  /** The RFC 7638 thumbprint of the device's key. */
  readonly recipient: string;
  readonly cipherValue: string;
  readonly confirmation: string;
}

/** One version of an HMAC key, a secret or an `ec-p256` key. `cipherValue` has its one-time key. */
export interface TwoLayerCopy extends DeviceCopy {
  readonly type: string;
  /** The key's bytes, under the one-time key with RFC 5649. */
  readonly payload: string;
}

/** The first 128 bits of a digest, in groups of four hex digits. */
export function toFingerprint(digest: Uint8Array): string {
  const hex = Array.from(digest.subarray(0, 16), (byte) => byte.toString(16).padStart(2, '0'));
  return hex.join('').replace(/(.{4})(?!$)/g, '$1 ');
}

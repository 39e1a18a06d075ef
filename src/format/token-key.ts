import type { KeyObject } from 'node:crypto';
import type { SignatureAlgorithm } from '../xml/signer';
import type { KeyIdentity, WrappedKey } from './carried-key';

/**
 * A private key that stays in hardware. It goes wherever a private key does.
 * Whatever a sender could have caused must fail as `unwrapFailure` does, with no cause.
 */
export interface TokenKey {
  readonly publicKey: KeyObject;
  /** An ECDSA signature is r ‖ s. */
  sign(algorithm: SignatureAlgorithm, data: Uint8Array): Promise<Uint8Array>;
  /** The bare RSA private-key operation on a block as long as the modulus, for ring signatures. */
  invert?(block: Uint8Array): Promise<Uint8Array>;
  /** Unwraps a delivered key into the token, where it cannot be read, and checks its confirmation. */
  unwrap(wrapped: WrappedKey, associatedData: Uint8Array, label: KeyLabel): Promise<HeldKey>;
  /** Decrypts IV ‖ ciphertext (‖ tag) under a wrapped content key. It leaves CBC's padding on. */
  decryptContent(wrapped: WrappedKey, mode: 'gcm' | 'cbc', data: Uint8Array): Promise<Uint8Array>;
  /** The delivered keys that the token keeps for good. */
  stored(): Promise<HeldKey[]>;
  close(): Promise<void>;
}

/** Which key, from whom and for whom. Ids are unique only within one issuer. */
export interface KeyLabel extends KeyIdentity {
  readonly name: string;
  readonly issuer: string;
  readonly subject: string;
}

/** AES-GCM under one key. The sealed form is IV ‖ ciphertext ‖ tag. */
export interface Cipher {
  encrypt(plaintext: Uint8Array, associatedData: Uint8Array): Promise<Uint8Array>;
  /** Gives nothing if the data is not authentic. */
  decrypt(sealed: Uint8Array, associatedData: Uint8Array): Promise<Uint8Array | undefined>;
}

/** A delivered key inside a token. */
export interface HeldKey extends Cipher {
  readonly label: KeyLabel;
  /** HMAC-SHA-256 under an HMAC key or a secret. `keys.index` refuses a key without it. */
  mac?(data: Uint8Array): Promise<Uint8Array>;
}

export function isTokenKey(value: unknown): value is TokenKey {
  return typeof (value as Partial<TokenKey> | null | undefined)?.unwrap === 'function';
}

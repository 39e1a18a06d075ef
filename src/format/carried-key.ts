import type { KeyObject, X509Certificate } from 'node:crypto';
import type { Hash } from '../xml/signer';
import type { KeyType } from './key-types';

/** Someone to wrap a key for. */
export interface Recipient {
  /** The RFC 7638 thumbprint of `key`, or for `hpke-x-wing` the SHA-256 of its SPKI. */
  readonly id: string;
  /**
   * A public key. For `aes-kw` it is the pre-shared AES key. For `hpke-x-wing` it is a secret
   * `KeyObject` whose bytes are the public key's SPKI, as Node has no type for that.
   */
  readonly key: KeyObject;
  readonly wrapping: Wrapping;
  /** Of `key`, where metadata gave one. */
  readonly certificate?: X509Certificate;
}

/** The ways to wrap, as options name them. docs/wire-format.md has the XML of each. */
export type Wrapping = (typeof WRAPPINGS)[number];
export const WRAPPINGS = [
  'rsa-oaep-mgf1p',
  'rsa-oaep-sha256',
  'rsa-oaep-sha384',
  'rsa-oaep-sha512',
  'ecdh-es',
  'aes-kw',
  'hpke-x-wing',
] as const;

/** How one AES key was encrypted, with every parameter that undoing it takes. */
export type Transport =
  | {
      readonly method: 'rsa-oaep';
      readonly hash: Hash;
      readonly mgfHash: Hash;
      readonly label?: Uint8Array;
    }
  | { readonly method: 'hpke-x-wing' }
  | { readonly method: 'aes-kw'; readonly kekBytes: number }
  | {
      readonly method: 'ecdh-es';
      readonly kekBytes: number;
      readonly ephemeralKey: KeyObject;
      readonly hash: Hash;
      /** ConcatKDF's inputs, in the order in which they are hashed. */
      readonly otherInfo: Readonly<Partial<Record<ConcatKdfField, Uint8Array>>>;
    };

export const CONCAT_KDF_FIELDS = [
  'AlgorithmID',
  'PartyUInfo',
  'PartyVInfo',
  'SuppPubInfo',
  'SuppPrivInfo',
] as const;
export type ConcatKdfField = (typeof CONCAT_KDF_FIELDS)[number];

/** A key that only its recipient can open. */
export interface WrappedKey {
  readonly transport: Transport;
  /** An AES key under `transport`: the carried key itself or, beside a `payload`, a one-time key. */
  readonly cipherValue: Uint8Array;
  /** For every type but AES: the secret or the PKCS#8 key, under the one-time key with RFC 5649. */
  readonly payload?: Uint8Array;
  /** IV ‖ ciphertext ‖ tag of AES-GCM over 16 zero bytes, under the key in `cipherValue`. */
  readonly confirmation?: Uint8Array;
}

/** Which version of which key. The id is the same for every version. */
export interface KeyIdentity {
  readonly id: string;
  readonly version: number;
  readonly type: KeyType;
}

/** How a key's id and its version number are written. */
export const KEY_ID = /^[\w-]{1,128}$/;
export const KEY_VERSION = /^[1-9]\d{0,8}$/;

/** One `ds:KeyInfo` in an assertion. Other issuers may leave out what is optional here. */
export type CarriedKey = CarriedSecret | CarriedPublicKey;

export interface CarriedSecret {
  readonly kind: 'wrapped';
  readonly identity?: KeyIdentity;
  readonly wrapped: WrappedKey;
  /** `Recipient.id`; from another issuer, any name for the recipient's key. */
  readonly recipientId?: string;
  /** The entity ID that the key is addressed to. */
  readonly audience?: string;
}

export interface CarriedPublicKey {
  readonly kind: 'public';
  readonly identity?: KeyIdentity;
  readonly key: KeyObject | X509Certificate;
}

/** How a key is written into its attribute. */
export type KeyForm = (typeof KEY_FORMS)[number];
export const KEY_FORMS = ['element', 'text', 'hidden', 'encrypted-attribute'] as const;

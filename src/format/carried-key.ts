import type { KeyObject, X509Certificate } from 'node:crypto';
import type { Hash } from '../xml/signer';
import type { KeyType } from './key-types';

/** Someone to wrap a key for. */
export interface Recipient {
  /** The RFC 7638 thumbprint of `key`. */
  readonly id: string;
  /** A public key, or for `aes-kw` the pre-shared AES key. */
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
] as const;

/** How one AES key was encrypted, with every parameter that undoing it takes. */
export type Transport =
  | {
      readonly method: 'rsa-oaep';
      readonly hash: Hash;
      readonly mgfHash: Hash;
      readonly label?: Uint8Array;
    }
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

// Plugins switch over the types above, so those cannot grow. The post-quantum wrapping stands beside them.
export type AnyWrapping = Wrapping | 'hpke-x-wing';
export type AnyRecipient = Recipient | PostQuantumRecipient;
export type AnyTransport = Transport | { readonly method: 'hpke-x-wing' };

export interface PostQuantumRecipient {
  /** The SHA-256 of the SPKI. */
  readonly id: string;
  /** Its bytes are the SPKI of an X-Wing public key, as Node has no type for that. */
  readonly key: KeyObject;
  readonly wrapping: 'hpke-x-wing';
}

export interface AnyWrappedKey extends Omit<WrappedKey, 'transport'> {
  readonly transport: AnyTransport;
}

export function isClassical(wrapped: AnyWrappedKey): wrapped is WrappedKey {
  return wrapped.transport.method !== 'hpke-x-wing';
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
  readonly wrapped: AnyWrappedKey;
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

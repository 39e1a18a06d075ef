import { quote, StuckError } from '../errors';
import {
  isClassical,
  type AnyRecipient,
  type AnyWrappedKey,
  type Recipient,
  type WrappedKey,
} from '../format/carried-key';
import type { JweClaims } from '../format/jwe';
import type { KeyType } from '../format/key-types';

/** A key under a provider's master key. */
export interface SealedKey {
  readonly type: KeyType;
  /** The provider's own format. Start it with a version byte. */
  readonly sealed: Uint8Array;
  /** Names the key's id, owner, app, type and version. With other bytes it must not open. */
  readonly binding: Uint8Array;
}

/**
 * Holds one master key, and does everything that needs it. It is never asked for a key's bytes:
 * keys come and go wrapped. It keeps nothing per key, and its methods may be called concurrently.
 *
 * Throw a `StuckError`: `ERR_STUCK_INTEGRITY` for a sealed key that does not open,
 * `ERR_STUCK_ALGORITHM` or `ERR_STUCK_KEY_TYPE` for what this provider cannot do, and
 * `ERR_STUCK_PROVIDER` while it is out of reach. Never do the work some weaker way instead.
 */
export interface KeyProvider {
  /** Says where the master key lives, without any secret. It is stored, and shown to operators. */
  readonly name: string;

  /**
   * Called before anything else. With no master key, throw `ERR_STUCK_MASTER_KEY`, unless the user
   * asked for one to be made and `mayCreate` is true. It is false when the store expects one.
   */
  open(options: { mayCreate: boolean }): Promise<void>;

  /**
   * 32 pseudorandom bytes that depend only on the master key and `label`, and open no sealed key.
   * The keyring recognises the master key by them, and protects its own records.
   */
  derive(label: string): Promise<Uint8Array>;

  /** Makes and seals a key. For a key pair, `publicKey` is its SPKI in DER. Never asked for `x509`. */
  generate(
    type: KeyType,
    binding: Uint8Array,
  ): Promise<{ sealed: Uint8Array; publicKey?: Uint8Array }>;

  /** Wraps a sealed key for `recipient`, with a confirmation over `associatedData`. */
  wrap(key: SealedKey, recipient: Recipient, associatedData: Uint8Array): Promise<WrappedKey>;

  /**
   * Set it if `wrap` passes its recipient on to `wrapKey`, which can also wrap with `hpke-x-wing`.
   * Without it, `wrap` never gets such a recipient, and an SP with a post-quantum key gets an error.
   */
  readonly postQuantum?: boolean;

  /**
   * Wraps a sealed key as a compact JWE, for an ID token. Its plaintext is a secret's bytes, or a
   * private key as PKCS#8, and its protected header has `claims`. The recipient's wrapping is
   * `rsa-oaep-mgf1p` or `ecdh-es`. Without this method, a broker cannot serve OpenID Connect.
   */
  wrapJwe?(key: SealedKey, recipient: Recipient, claims: JweClaims): Promise<string>;

  /** Whom to wrap a key for, to hand it to `import`. It may change when the provider is reopened. */
  importRecipient(): Promise<Recipient>;

  /** Seals a key that was wrapped for `importRecipient()`, once its confirmation checks out. */
  import(
    key: Omit<SealedKey, 'sealed'>,
    wrapped: WrappedKey,
    associatedData: Uint8Array,
  ): Promise<Uint8Array>;

  /** As `generate`, but seals a copy of the key that the provider has under `label`. */
  link?(
    label: string,
    type: KeyType,
    binding: Uint8Array,
  ): Promise<{ sealed: Uint8Array; publicKey?: Uint8Array }>;

  /** What it can do, for `saml-stuck doctor`. */
  describe?(): Promise<Record<string, string | boolean>>;

  /** Lets calls in flight end, then lets go of the master key. */
  close(): Promise<void>;
}

/** The id by which a store knows an open provider's master key. It is no secret. */
export async function masterKeyIdOf(provider: KeyProvider): Promise<string> {
  return Buffer.from(await provider.derive('master key id')).toString('hex', 0, 8);
}

/** Calls `wrap`. A post-quantum recipient gets that wrapping or an error, whatever the provider does. */
export async function wrapWith(
  provider: KeyProvider,
  key: SealedKey,
  recipient: AnyRecipient,
  associatedData: Uint8Array,
): Promise<AnyWrappedKey> {
  if (recipient.wrapping !== 'hpke-x-wing') return provider.wrap(key, recipient, associatedData);
  const wider: { wrap(...given: [SealedKey, AnyRecipient, Uint8Array]): Promise<AnyWrappedKey> } =
    provider;
  const wrapped = provider.postQuantum && (await wider.wrap(key, recipient, associatedData));
  if (wrapped && !isClassical(wrapped)) return wrapped;
  throw new StuckError(
    'ERR_STUCK_ALGORITHM',
    `The SP has a post-quantum key, and the provider ${quote(provider.name)} cannot wrap with hpke-x-wing. ` +
      "Use another provider, or take that key out of the SP's metadata.",
  );
}

/** Calls the optional `wrapJwe`. */
export function wrapJweWith(
  provider: KeyProvider,
  ...given: [SealedKey, Recipient, JweClaims]
): Promise<string> {
  if (provider.wrapJwe) return provider.wrapJwe(...given);
  throw new StuckError('ERR_STUCK_ALGORITHM', 'The provider has no wrapJwe method.');
}

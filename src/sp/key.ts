import {
  createHmac,
  createPublicKey,
  KeyObject,
  X509Certificate,
  type webcrypto,
} from 'node:crypto';
import { quote, StuckError } from '../errors';
import { gcmDecrypt, gcmEncrypt } from '../format/aes';
import {
  blobAssociatedData,
  decryptFailure,
  hasMagic,
  parseBlob,
  SHARED_MAGIC,
  toBytes,
  writeBlobHeader,
} from '../format/blob';
import { isSecretType, notForIndex } from '../format/index-token';
import { keyTypeDetails, type KeyType } from '../format/key-types';
import { notForSharing, writeRecipient } from '../format/shared-blob';
import { decryptShared, ECDH_P256 } from '../format/sharing';
import type { Cipher, HeldKey } from '../format/token-key';
import { importCryptoKey, type CryptoKeyOptions } from './crypto-key';

/** One version of a delivered key. Printing or serialising it shows no key bytes. */
export class Key {
  readonly name: string;
  /** The same for every version. */
  readonly id: string;
  readonly version: number;
  /** Unknown only for a bare public key from an issuer that states no type. */
  readonly type: KeyType | undefined;
  readonly #material: KeyObject | X509Certificate | HeldKey;
  #header: Uint8Array | undefined;

  /** @internal */
  constructor(
    { name, id, version, type }: Pick<Key, 'name' | 'id' | 'version' | 'type'>,
    material: KeyObject | X509Certificate | HeldKey,
  ) {
    this.name = name;
    this.id = id;
    this.version = version;
    this.type = type;
    this.#material = material;
  }

  /** The key for `node:crypto`. For a certificate, its public key. */
  get keyObject(): KeyObject {
    if (this.#material instanceof KeyObject) return this.#material;
    if (this.#material instanceof X509Certificate) return this.#material.publicKey;
    throw new StuckError(
      'ERR_STUCK_NOT_EXTRACTABLE',
      `The key ${quote(this.name)} is in a token, and never leaves it. ` +
        (this.type === 'ec-p256'
          ? 'Its recipient, and opening a blob from encryptFor(), need the key in software.'
          : 'Use encrypt(), decrypt() and keys.index().'),
    );
  }

  get certificate(): X509Certificate | undefined {
    return this.#material instanceof X509Certificate ? this.#material : undefined;
  }

  /** Public text for `encryptFor`. Throws unless the key is of type `ec-p256`. */
  get recipient(): string {
    return writeRecipient(this, this.#publicHalf().export({ format: 'jwk' }));
  }

  /** A secret's bytes, or the DER of a private key (PKCS#8), public key (SPKI) or certificate. */
  export(): Buffer {
    return this.certificate ? Buffer.from(this.certificate.raw) : exportKey(this.keyObject);
  }

  /** The key for WebCrypto: not extractable, and for its type's usual algorithm, unless you say. */
  async toCryptoKey(options?: CryptoKeyOptions): Promise<webcrypto.CryptoKey> {
    return importCryptoKey(this, exportKey(this.keyObject), options);
  }

  /**
   * Encrypts with AES-GCM into a blob that names this key and version.
   * @param associatedData Binds the blob to a place, such as its row's id. `decrypt` needs the same.
   */
  async encrypt(data: string | Uint8Array, associatedData?: string | Uint8Array): Promise<Buffer> {
    const header = (this.#header ??= writeBlobHeader(this));
    const plaintext = toBytes(data, 'The data to encrypt');
    const bound = blobAssociatedData(header, associatedData);
    return Buffer.concat([header, await this.cipher().encrypt(plaintext, bound)]);
  }

  /** Opens a blob of this very version. `Keys.decrypt` finds the version by itself. */
  async decrypt(blob: Uint8Array, associatedData?: string | Uint8Array): Promise<Buffer> {
    if (hasMagic(blob, SHARED_MAGIC)) {
      return toBuffer(await decryptShared(this, blob, associatedData));
    }
    const { id, version, header, sealed } = parseBlob(blob);
    if (id !== this.id || version !== this.version) {
      throw new StuckError(
        'ERR_STUCK_KEY_MISSING',
        `The blob is not under version ${this.version} of ${quote(this.name)}. Use keys.decrypt().`,
      );
    }
    const bound = blobAssociatedData(header, associatedData);
    const plaintext = await this.cipher().decrypt(sealed, bound);
    if (!plaintext) throw decryptFailure();
    return toBuffer(plaintext);
  }

  /** @internal */
  get kind(): KeyObject['type'] {
    if ('encrypt' in this.#material) return isSecretType(this.type) ? 'secret' : 'private';
    return this.keyObject.type;
  }

  /** @internal */
  async mac(data: Uint8Array): Promise<Uint8Array> {
    const material = this.#material;
    if (this.kind !== 'secret') throw notForIndex(this.name);
    if (!('encrypt' in material)) return createHmac('sha256', this.keyObject).update(data).digest();
    if (material.mac && !this.type?.startsWith('aes-')) return material.mac(data);
    throw new StuckError(
      'ERR_STUCK_KEY_TYPE',
      `The token cannot make an index with ${quote(this.name)}. It needs a key of type hmac-sha256, and HMAC.`,
    );
  }

  /** @internal */
  async keyPair(): Promise<CryptoKeyPair> {
    const spki = new Uint8Array(exportKey(this.#publicHalf()));
    if (this.kind === 'public') {
      const message = `The login delivered only the public half of ${quote(this.name)}.`;
      throw new StuckError('ERR_STUCK_KEY_TYPE', message);
    }
    return {
      publicKey: await crypto.subtle.importKey('spki', spki, ECDH_P256, true, []),
      privateKey: await this.toCryptoKey({ algorithm: 'ECDH' }),
    };
  }

  /** @internal */
  cipher(): Cipher {
    if (!this.type || keyTypeDetails(this.type).family !== 'aes') {
      throw new StuckError(
        'ERR_STUCK_KEY_TYPE',
        `${quote(this.name)} is not an AES key. Use its keyObject with node:crypto.`,
      );
    }
    return 'encrypt' in this.#material ? this.#material : softwareCipher(this.keyObject);
  }

  #publicHalf(): KeyObject {
    if (this.type !== 'ec-p256') throw notForSharing(this.name);
    return this.kind === 'public' ? this.keyObject : createPublicKey(this.keyObject);
  }
}

/** @internal The same memory as a `Buffer`. */
export function toBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function softwareCipher(keyObject: KeyObject): Cipher {
  return {
    encrypt: async (plaintext, associatedData) => gcmEncrypt(keyObject, plaintext, associatedData),
    async decrypt(sealed, associatedData) {
      try {
        return gcmDecrypt(keyObject, sealed, associatedData);
      } catch {
        return undefined;
      }
    },
  };
}

function exportKey(key: KeyObject): Buffer {
  if (key.type === 'secret') return key.export();
  return key.export({ format: 'der', type: key.type === 'private' ? 'pkcs8' : 'spki' });
}

import type * as Aes from '@noble/ciphers/aes.js' with { 'resolution-mode': 'import' };
import { quote, StuckError } from '../errors';
import {
  blobAssociatedData,
  decryptFailure,
  hasMagic,
  parseBlob,
  SHARED_MAGIC,
  toBytes,
  writeBlobHeader,
} from '../format/blob';
import { confirmationData, isConfirmed } from '../format/confirmation';
import type { DeviceCopy, DeviceDelivery, TwoLayerCopy } from '../format/device-delivery';
import { notForIndex } from '../format/index-token';
import type { KeyVersion } from '../format/key-set';
import { notForSharing, writeRecipient } from '../format/shared-blob';
import { decryptShared, ECDH_P256 } from '../format/sharing';
import { concat, fromBase64, gcmDecrypt, gcmEncrypt } from '../format/web-crypto';

/** One version of a delivered key. Its blobs are the same as Node's. */
export interface BrowserKey extends KeyVersion<Uint8Array> {
  /** Not extractable. AES-GCM for an AES key, ECDH for `ec-p256`, and otherwise HMAC with SHA-256. */
  readonly cryptoKey: CryptoKey;
  encrypt(data: string | Uint8Array, associatedData?: string | Uint8Array): Promise<Uint8Array>;
}

const HMAC = { name: 'HMAC', hash: 'SHA-256' };

/** A key as WebCrypto holds it, which is once for each algorithm. */
interface Material {
  readonly cryptoKey: CryptoKey;
  readonly macKey?: () => Promise<CryptoKey>;
  readonly publicHalf?: JsonWebKey;
}

export async function openKey(
  deviceKey: CryptoKey,
  delivery: DeviceDelivery,
  copy: DeviceCopy | TwoLayerCopy,
): Promise<BrowserKey> {
  const aesKey = await unwrapAndConfirm(deviceKey, delivery, copy);
  if ('payload' in copy) {
    const library = await import('@noble/ciphers/aes.js').catch(() => undefined);
    // A site that does not serve the libraries keeps its AES keys, and learns why when it uses this one.
    const material = library && (await openPayload(library.aeskwp, aesKey, copy));
    return browserKey(copy, () => material ?? lacksLibraries());
  }
  const wrapped = fromBase64(copy.cipherValue);
  const macKey = (): Promise<CryptoKey> =>
    crypto.subtle.unwrapKey('raw', wrapped, deviceKey, 'RSA-OAEP', HMAC, false, ['sign']);
  return browserKey(copy, () => ({ cryptoKey: aesKey, macKey }));
}

function browserKey(
  { name, id, version, type }: DeviceCopy & { type?: string },
  material: () => Material,
): BrowserKey {
  const publicHalf = (): JsonWebKey => {
    const { publicHalf: half } = material();
    if (!half) throw notForSharing(name);
    return half;
  };
  const aesKey = (): CryptoKey => {
    if (key.cryptoKey.algorithm.name === 'AES-GCM') return key.cryptoKey;
    throw new StuckError('ERR_STUCK_KEY_TYPE', `${quote(name)} is not an AES key.`);
  };
  const key: BrowserKey = {
    name,
    id,
    version,
    kind: type === 'ec-p256' ? 'private' : 'secret',
    get cryptoKey() {
      return material().cryptoKey;
    },
    get recipient() {
      return writeRecipient(key, publicHalf());
    },
    async encrypt(data, associatedData) {
      const header = writeBlobHeader(key);
      const plaintext = toBytes(data, 'The data to encrypt');
      const bound = blobAssociatedData(header, associatedData);
      return concat([header, await gcmEncrypt(aesKey(), plaintext, bound)]);
    },
    async decrypt(blob, associatedData) {
      if (hasMagic(blob, SHARED_MAGIC)) return decryptShared(key, blob, associatedData);
      const { header, sealed } = parseBlob(blob);
      return gcmDecrypt(aesKey(), sealed, blobAssociatedData(header, associatedData)).catch(() => {
        throw decryptFailure();
      });
    },
    async mac(data) {
      const { macKey } = material();
      if (!macKey) throw notForIndex(name);
      return new Uint8Array(await crypto.subtle.sign('HMAC', await macKey(), data.slice()));
    },
    async keyPair() {
      const publicKey = await crypto.subtle.importKey('jwk', publicHalf(), ECDH_P256, true, []);
      return { publicKey, privateKey: key.cryptoKey };
    },
  };
  // Copying or serialising a key must not run a getter that throws.
  return Object.defineProperty(key, 'recipient', { enumerable: false });
}

/** The AES key that the wrapping carries. With two layers that is the one-time key, and extractable. */
async function unwrapAndConfirm(
  deviceKey: CryptoKey,
  delivery: DeviceDelivery,
  copy: DeviceCopy,
): Promise<CryptoKey> {
  try {
    const wrapped = fromBase64(copy.cipherValue);
    const key = await crypto.subtle.unwrapKey(
      'raw',
      wrapped,
      deviceKey,
      'RSA-OAEP',
      'AES-GCM',
      'payload' in copy,
      ['encrypt', 'decrypt'],
    );
    const bound = confirmationData({ ...delivery, audience: copy.audience }, copy);
    if (isConfirmed(await gcmDecrypt(key, fromBase64(copy.confirmation), bound))) return key;
  } catch {
    // Every failure looks the same.
  }
  throw notConfirmed();
}

/** WebCrypto has no RFC 5649, so the key's bytes pass through JavaScript, and are then wiped. */
async function openPayload(
  aeskwp: typeof Aes.aeskwp,
  oneTimeKey: CryptoKey,
  copy: TwoLayerCopy,
): Promise<Material> {
  const oneTimeBytes = new Uint8Array(await crypto.subtle.exportKey('raw', oneTimeKey));
  let bytes: Uint8Array<ArrayBuffer> | undefined;
  try {
    bytes = aeskwp(oneTimeBytes).decrypt(fromBase64(copy.payload));
    return await (copy.type === 'ec-p256' ? importPair(bytes) : importSecret(bytes));
  } catch {
    throw notConfirmed();
  } finally {
    oneTimeBytes.fill(0);
    bytes?.fill(0);
  }
}

async function importSecret(bytes: Uint8Array<ArrayBuffer>): Promise<Material> {
  const cryptoKey = await crypto.subtle.importKey('raw', bytes, HMAC, false, ['sign']);
  return { cryptoKey, macKey: async () => cryptoKey };
}

async function importPair(pkcs8: Uint8Array<ArrayBuffer>): Promise<Material> {
  const importKey = (extractable: boolean): Promise<CryptoKey> =>
    crypto.subtle.importKey('pkcs8', pkcs8, ECDH_P256, extractable, ['deriveBits']);
  // WebCrypto tells the public half only by exporting the whole key.
  const { kty, crv, x, y } = await crypto.subtle.exportKey('jwk', await importKey(true));
  return { cryptoKey: await importKey(false), publicHalf: { kty, crv, x, y } };
}

function notConfirmed(): StuckError {
  return new StuckError(
    'ERR_STUCK_CONFIRMATION',
    'A key did not open to one that its issuer confirmed for this login.',
  );
}

function lacksLibraries(): never {
  const message = 'This key needs libraries.mjs, which did not load. Serve it beside this module.';
  throw new StuckError('ERR_STUCK_DEPENDENCY', message);
}

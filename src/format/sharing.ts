// Shared with the browser: no Node imports.
import type { CipherSuite } from 'hpke' with { 'resolution-mode': 'import' };
import { quote, StuckError, toStuckError } from '../errors';
import { blobAssociatedData, decryptFailure, toBytes, type KeyReference } from './blob';
import { encodeFields } from './confirmation';
import {
  MAX_RECIPIENTS,
  parseRecipient,
  parseSharedBlob,
  writeSharedHeader,
  type Entry,
  type SharedBlob,
} from './shared-blob';
import { concat, gcmDecrypt, gcmEncrypt, sha256 } from './web-crypto';

export const ECDH_P256 = { name: 'ECDH', namedCurve: 'P-256' };

type Data = string | Uint8Array;

/** A recipient's key. */
interface OpeningKey extends KeyReference {
  keyPair(): Promise<CryptoKeyPair>;
}

/**
 * Encrypts for the holders of `ec-p256` keys, with HPKE (RFC 9180). `keys.decrypt` opens the blob for
 * each of them, and for nobody else: not even for the caller. It does not prove who made it.
 * @param recipients The text of `key.recipient`, for one key or several.
 * @param associatedData Binds the blob to a place, such as its row's id. `decrypt` needs the same.
 */
export async function encryptFor(
  recipients: string | readonly string[],
  data: Data,
  associatedData?: Data,
): Promise<Uint8Array> {
  const distinct = [...new Set([recipients].flat())];
  if (distinct.length === 0 || distinct.length > MAX_RECIPIENTS) {
    const message = `encryptFor takes 1 to ${MAX_RECIPIENTS} recipients.`;
    throw new StuckError('ERR_STUCK_RECIPIENT', message);
  }
  // A copy, so that the caller may reuse its buffer while we wait.
  const plaintext = toBytes(data, 'The data to encrypt').slice();
  const contentKey = crypto.getRandomValues(new Uint8Array(32));
  const entries = await Promise.all(distinct.map((each) => sealFor(each, contentKey)));
  return writeBlob(entries, contentKey, plaintext, associatedData);
}

export async function decryptShared(
  key: OpeningKey,
  blob: Uint8Array,
  associatedData?: Data,
): Promise<Uint8Array> {
  return (await open(key, parseSharedBlob(blob), associatedData)).plaintext;
}

/**
 * The same data, with each entry that `successorOf` gives a recipient for sealed for that one instead.
 * The content key stays, so that the other recipients' entries still open it.
 */
export async function readdress(
  key: OpeningKey,
  blob: Uint8Array,
  associatedData: Data | undefined,
  successorOf: (entry: KeyReference) => string | undefined,
): Promise<Uint8Array> {
  const shared = parseSharedBlob(blob);
  const { contentKey, plaintext } = await open(key, shared, associatedData);
  const distinct = [...new Set(shared.entries.map((entry) => successorOf(entry) ?? entry))];
  const entries = await Promise.all(
    distinct.map(async (each) => (typeof each === 'string' ? sealFor(each, contentKey) : each)),
  );
  return writeBlob(entries, contentKey, plaintext, associatedData);
}

async function sealFor(recipient: string, contentKey: Uint8Array): Promise<Entry> {
  const { id, version, point } = parseRecipient(recipient);
  const suite = await loadSuite();
  const publicKey = await suite.DeserializePublicKey(point).catch(() => {
    const message = `The recipient ${quote(recipient)} is damaged: it has no P-256 public key.`;
    throw new StuckError('ERR_STUCK_RECIPIENT', message);
  });
  const info = infoFor({ id, version });
  return { id, version, ...(await suite.Seal(publicKey, contentKey, { info })) };
}

async function writeBlob(
  entries: readonly Entry[],
  contentKey: Uint8Array,
  plaintext: Uint8Array,
  associatedData?: Data,
): Promise<Uint8Array> {
  const header = writeSharedHeader(await commitmentTo(contentKey), entries);
  const bound = blobAssociatedData(header, associatedData);
  return concat([header, await gcmEncrypt(await aesKey(contentKey), plaintext, bound)]);
}

async function open(
  key: OpeningKey,
  { commitment, entries, header, sealed }: SharedBlob,
  associatedData?: Data,
): Promise<{ contentKey: Uint8Array; plaintext: Uint8Array }> {
  // Only the first entry for this key, or a sender could make us do 65,535 key agreements.
  const entry = entries.find(({ id, version }) => id === key.id && version === key.version);
  if (!entry) {
    const message = 'The blob is not for this version of this key. Use keys.decrypt().';
    throw new StuckError('ERR_STUCK_KEY_MISSING', message);
  }
  const bound = blobAssociatedData(header, associatedData);
  const [suite, pair] = await Promise.all([loadSuite(), key.keyPair()]);
  try {
    const { encapsulatedSecret, ciphertext } = entry;
    const info = infoFor(key);
    const contentKey = await suite.Open(pair, encapsulatedSecret, ciphertext, { info });
    if ((await commitmentTo(contentKey)).every((byte, at) => byte === commitment[at])) {
      return { contentKey, plaintext: await gcmDecrypt(await aesKey(contentKey), sealed, bound) };
    }
  } catch {
    // Every failure looks the same.
  }
  throw decryptFailure();
}

function infoFor({ id, version }: KeyReference): Uint8Array {
  return encodeFields(['saml-stuck shared 1', id, String(version)]);
}

/** One AES-GCM ciphertext can open under two keys. With this, all recipients read the same data. */
function commitmentTo(contentKey: Uint8Array): Promise<Uint8Array> {
  return sha256(concat([encodeFields(['saml-stuck commitment 1']), contentKey]));
}

function aesKey(bytes: Uint8Array): Promise<CryptoKey> {
  return crypto.subtle.importKey('raw', bytes.slice(), 'AES-GCM', false, ['encrypt', 'decrypt']);
}

/** The library is loaded on first use, so that an application that shares nothing never pays for it. */
async function loadSuite(): Promise<CipherSuite<CryptoKey>> {
  const hpke = await import('hpke').catch((error: unknown) => {
    throw toStuckError(error, 'ERR_STUCK_DEPENDENCY', 'The HPKE library did not load');
  });
  const { CipherSuite, KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM } = hpke;
  return new CipherSuite(KEM_DHKEM_P256_HKDF_SHA256, KDF_HKDF_SHA256, AEAD_AES_256_GCM);
}

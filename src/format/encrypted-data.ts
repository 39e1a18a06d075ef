import { createCipheriv, randomBytes } from 'node:crypto';
import type { Limits } from '../limits';
import { ds, dsig11, saml, stuck, xenc, xenc11 } from '../xml/namespaces';
import { parseXml, type Context } from '../xml/parse';
import {
  allBelow,
  attribute,
  child,
  children,
  declaredAlong,
  pathTo,
  type XmlElement,
} from '../xml/tree';
import { serialize } from '../xml/write';
import { gcmEncrypt } from './aes';
import { AES_KEY_BYTES, refuseAlgorithm } from './algorithms';
import type { AnyRecipient } from './carried-key';
import { readTransport, type AddressedKey } from './read-transport';
import { encryptAesKey } from './transport';
import { readCipherData, writeCipherData } from './values';
import { writeTransport } from './write-transport';

export interface ContentCipher {
  readonly uri: string;
  readonly mode: 'gcm' | 'cbc';
  readonly keyBytes: number;
}

/** An `xenc:EncryptedData`, and its content key as wrapped for each recipient. */
export interface EncryptedData {
  readonly cipher: ContentCipher;
  readonly keys: readonly AddressedKey[];
  readonly ciphertext: Buffer;
  /** The element that the plaintext belongs in. */
  readonly holder: XmlElement;
}

const CIPHERS = AES_KEY_BYTES.flatMap((keyBytes): ContentCipher[] => [
  { uri: `${xenc11.namespace}aes${keyBytes * 8}-gcm`, mode: 'gcm', keyBytes },
  { uri: `${xenc.namespace}aes${keyBytes * 8}-cbc`, mode: 'cbc', keyBytes },
]);
const AES_256_GCM = contentCipher(`${xenc11.namespace}aes256-gcm`);

export function contentCipher(uri: string | undefined): ContentCipher {
  return CIPHERS.find((cipher) => cipher.uri === uri) ?? refuseAlgorithm(uri, 'encrypting XML');
}

/** Encrypts an element under a fresh key, which any one of `recipients` can unwrap. */
export function encryptElement(
  element: XmlElement,
  recipients: readonly AnyRecipient[],
  { uri, mode, keyBytes }: ContentCipher = AES_256_GCM,
): XmlElement {
  const key = randomBytes(keyBytes);
  const encrypt = mode === 'gcm' ? gcmEncrypt : cbcEncrypt;
  // With the certificate: Shibboleth finds its key by that, and does not know thumbprints.
  const encryptedKeys = recipients.map((recipient) =>
    xenc('EncryptedKey', {}, ...writeTransport(encryptAesKey(key, recipient), recipient)),
  );
  return xenc(
    'EncryptedData',
    { Type: `${xenc.namespace}Element` },
    xenc('EncryptionMethod', { Algorithm: uri }),
    ds('KeyInfo', {}, ...encryptedKeys),
    writeCipherData(encrypt(key, Buffer.from(serialize(element)))),
  );
}

// Only for a whole assertion, where it is samlify's default.
function cbcEncrypt(key: Buffer, plaintext: Buffer): Buffer {
  const iv = randomBytes(16);
  const cipher = createCipheriv(`aes-${key.length * 8}-cbc`, key, iv);
  return Buffer.concat([iv, cipher.update(plaintext), cipher.final()]);
}

/** The keys of the data in `holder`: inside it or beside it (SAML Core §2.2.4). */
export function encryptedKeysIn(holder: XmlElement): XmlElement[] {
  const data = child(holder, xenc, 'EncryptedData') ?? holder;
  return [child(data, ds, 'KeyInfo'), holder].flatMap((parent) =>
    children(parent, xenc, 'EncryptedKey'),
  );
}

/** Reads the `xenc:EncryptedData` in `holder`. It imports each ephemeral key, so count them first. */
export function readEncryptedData(holder: XmlElement): EncryptedData {
  const data = child(holder, xenc, 'EncryptedData') ?? holder;
  return {
    cipher: contentCipher(cipherUri(holder)),
    keys: encryptedKeysIn(holder).map(readTransport),
    ciphertext: readCipherData(data),
    holder,
  };
}

const SCHEMA = 'http://www.w3.org/2001/XMLSchema';
const CUSTOMARY_PREFIXES = new Map([
  ...[saml, ds, dsig11, xenc, xenc11, stuck].map(
    ({ prefix, namespace }) => [prefix, namespace] as const,
  ),
  ['saml2', saml.namespace],
  ['xs', SCHEMA],
  ['xsd', SCHEMA],
  ['xsi', `${SCHEMA}-instance`],
]);

/**
 * Plaintext is parsed in the namespace context of its parent (XML Encryption 1.1 §4.5).
 *
 * An exclusive signature does not cover a declaration that only the plaintext uses, so a signed
 * `holder` has lost it, and anyone could have changed the one that arrived. Such a prefix means
 * what it does in the `EncryptedData`, which is signed, or else what it does by custom.
 */
export function contextOf(holder: XmlElement): Context {
  const prefixes = new Map([...CUSTOMARY_PREFIXES, ...declaredAlong(allBelow(holder))]);
  prefixes.delete('');
  declaredAlong(pathTo(holder)).forEach((namespace, prefix) => prefixes.set(prefix, namespace));
  return { parent: holder, prefixes };
}

const SAML_ROOT = /^\s*(?:<\?xml[^>]*>\s*)?<([^\s<>:]+):(?:NameID|Attribute)[\s/>]/;

/**
 * Parses the plaintext of `holder`. An encrypted `NameID` or `Attribute` can only be SAML's own
 * (SAML Core §2.2.4, §2.7.3.2), so its prefix is known even where a signature lost the declaration.
 */
export function parsePlaintext(xml: string, limits: Limits, holder: XmlElement): XmlElement {
  const context = contextOf(holder);
  const [, prefix] = SAML_ROOT.exec(xml) ?? [];
  if (prefix === undefined || context.prefixes.has(prefix)) return parseXml(xml, limits, context);
  const prefixes = new Map(context.prefixes).set(prefix, saml.namespace);
  return parseXml(xml, limits, { ...context, prefixes });
}

/**
 * Whether `holder` has `xenc:EncryptedData` under AES-GCM, the only cipher that may hide a key.
 * With CBC, another issuer could paste in someone's wrapped key as the content key, and use the
 * SP as a padding oracle against the data under it.
 */
export function holdsGcmData(holder: XmlElement): boolean {
  const uri = cipherUri(holder);
  return CIPHERS.some((cipher) => cipher.mode === 'gcm' && cipher.uri === uri);
}

function cipherUri(holder: XmlElement): string | undefined {
  const data = child(holder, xenc, 'EncryptedData');
  return attribute(child(data, xenc, 'EncryptionMethod'), 'Algorithm');
}

import { ds, xenc, xenc11 } from '../xml/namespaces';
import { DIGESTS, type Hash } from '../xml/signer';
import { attribute, child, text, type XmlElement } from '../xml/tree';
import {
  AES_KEY_BYTES,
  CONCAT_KDF,
  ECDH_ES,
  HASHES,
  HPKE_X_WING,
  keyWrapUri,
  mgfUri,
  refuseAlgorithm,
  RSA_OAEP,
  RSA_OAEP_MGF1P,
} from './algorithms';
import { CONCAT_KDF_FIELDS, type CarriedSecret, type AnyTransport } from './carried-key';
import { readKeyValue } from './key-value';
import { badKey, fromBase64, readCipherData } from './values';

/** An encrypted key, and whom it is for. */
export type AddressedKey = Pick<CarriedSecret, 'wrapped' | 'recipientId'>;

/** Reads one layer of `xenc:EncryptedKey`, with its children in any order. */
export function readTransport(encryptedKey: XmlElement): AddressedKey {
  const keyInfo = child(encryptedKey, ds, 'KeyInfo');
  const agreement = child(keyInfo, xenc, 'AgreementMethod');
  const recipientInfo = agreement ? child(agreement, xenc, 'RecipientKeyInfo') : keyInfo;
  return {
    wrapped: {
      transport: readMethod(child(encryptedKey, xenc, 'EncryptionMethod'), agreement),
      cipherValue: readCipherData(encryptedKey),
    },
    recipientId: text(child(recipientInfo, ds, 'KeyName'))?.trim(),
  };
}

function readMethod(
  method: XmlElement | undefined,
  agreement: XmlElement | undefined,
): AnyTransport {
  const uri = attribute(method, 'Algorithm');
  if (uri === HPKE_X_WING) return { method: 'hpke-x-wing' };
  if (uri === RSA_OAEP_MGF1P || uri === RSA_OAEP) {
    const label = child(method, xenc, 'OAEPparams');
    // XML Encryption 1.1 §5.5.2: both default to SHA-1, and mgf1p fixes the mask function to it.
    const mgf = uri === RSA_OAEP ? child(method, xenc11, 'MGF') : undefined;
    return {
      method: 'rsa-oaep',
      hash: readDigest(method),
      mgfHash: readHash(mgf, mgfUri),
      label: label && fromBase64(text(label), 'OAEPparams'),
    };
  }
  const kekBytes =
    AES_KEY_BYTES.find((bytes) => keyWrapUri(bytes) === uri) ??
    refuseAlgorithm(uri, 'wrapping a key');
  return agreement ? readAgreement(agreement, kekBytes) : { method: 'aes-kw', kekBytes };
}

function readAgreement(agreement: XmlElement, kekBytes: number): AnyTransport {
  const derivation = child(agreement, xenc11, 'KeyDerivationMethod');
  expectAlgorithm(agreement, ECDH_ES, 'key agreement');
  expectAlgorithm(derivation, CONCAT_KDF, 'key derivation');

  const parameters = child(derivation, xenc11, 'ConcatKDFParams');
  const hash = readDigest(parameters);
  if (hash === 'sha1') refuseAlgorithm(DIGESTS.sha1, 'ConcatKDF');

  const ephemeralKey = readKeyValue(child(agreement, xenc, 'OriginatorKeyInfo'));
  if (ephemeralKey?.asymmetricKeyType !== 'ec') throw badKey('OriginatorKeyInfo has no EC key');

  const otherInfo = Object.fromEntries(
    CONCAT_KDF_FIELDS.map((field) => [field, readBitString(parameters, field)]),
  );
  return { method: 'ecdh-es', kekBytes, ephemeralKey, hash, otherInfo };
}

// XML Encryption 1.1 §5.4.1: hex, after one byte that counts the padding bits.
function readBitString(parameters: XmlElement | undefined, name: string): Buffer {
  const hex = attribute(parameters, name)?.trim() ?? '';
  const bytes = Buffer.from(hex, 'hex');
  if (bytes.length * 2 !== hex.length || (bytes[0] ?? 0) !== 0) {
    throw badKey(`${name} is not a bit string of whole bytes`);
  }
  return bytes.subarray(1);
}

function readDigest(parent: XmlElement | undefined): Hash {
  return readHash(child(parent, ds, 'DigestMethod'), (hash) => DIGESTS[hash]);
}

function readHash(element: XmlElement | undefined, uriOf: (hash: Hash) => string): Hash {
  if (!element) return 'sha1';
  const uri = attribute(element, 'Algorithm');
  return HASHES.find((hash) => uriOf(hash) === uri) ?? refuseAlgorithm(uri, element.name);
}

function expectAlgorithm(element: XmlElement | undefined, expected: string, purpose: string): void {
  const uri = attribute(element, 'Algorithm');
  if (uri !== expected) refuseAlgorithm(uri, purpose);
}

import {
  createHash,
  diffieHellman,
  generateKeyPairSync,
  privateDecrypt,
  publicEncrypt,
  type KeyObject,
} from 'node:crypto';
import type { Hash } from '../xml/signer';
import { aesUnwrap, aesWrap } from './aes';
import {
  CONCAT_KDF_FIELDS,
  type AnyRecipient,
  type Transport,
  type AnyWrappedKey,
} from './carried-key';
import { curveOf } from './curves';
import { decryptMixedOaep } from './mixed-oaep';
import { hpkeOpen, hpkeSeal } from './x-wing';

type Transported = Pick<AnyWrappedKey, 'transport' | 'cipherValue'>;
type Agreement = Extract<Transport, { method: 'ecdh-es' }>;

const OAEP_HASHES = {
  'rsa-oaep-mgf1p': 'sha1',
  'rsa-oaep-sha256': 'sha256',
  'rsa-oaep-sha384': 'sha384',
  'rsa-oaep-sha512': 'sha512',
} as const satisfies Record<string, Hash>;

/** Encrypts one AES key for a recipient. */
export function encryptAesKey(aesKey: Uint8Array, { key, wrapping }: AnyRecipient): Transported {
  if (wrapping === 'ecdh-es') return encryptByAgreement(aesKey, key);
  if (wrapping === 'hpke-x-wing')
    return { transport: { method: wrapping }, cipherValue: hpkeSeal(aesKey, key) };
  if (wrapping === 'aes-kw') {
    const kek = key.export();
    return {
      transport: { method: 'aes-kw', kekBytes: kek.length },
      cipherValue: aesWrap('rfc3394', kek, aesKey),
    };
  }
  const hash = OAEP_HASHES[wrapping];
  return {
    transport: { method: 'rsa-oaep', hash, mgfHash: hash },
    cipherValue: publicEncrypt({ key, oaepHash: hash }, aesKey),
  };
}

/** Undoes `encryptAesKey`. What it throws tells failures apart, and must not reach a sender. */
export function decryptAesKey({ transport, cipherValue }: Transported, key: KeyObject): Buffer {
  switch (transport.method) {
    case 'hpke-x-wing':
      return hpkeOpen(cipherValue, key);
    case 'aes-kw':
      return aesUnwrap('rfc3394', key.export(), cipherValue);
    case 'ecdh-es':
      return aesUnwrap('rfc3394', agreeOnKek(key, transport.ephemeralKey, transport), cipherValue);
    case 'rsa-oaep':
      return transport.hash === transport.mgfHash
        ? privateDecrypt({ key, oaepHash: transport.hash, oaepLabel: transport.label }, cipherValue)
        : decryptMixedOaep(transport, cipherValue, key);
  }
}

const KW_AES_256 = Buffer.from('http://www.w3.org/2001/04/xmlenc#kw-aes256');

function encryptByAgreement(aesKey: Uint8Array, recipientKey: KeyObject): Transported {
  const curve = curveOf(recipientKey);
  const ephemeral = generateKeyPairSync('ec', { namedCurve: curve.name });
  const transport: Agreement = {
    method: 'ecdh-es',
    kekBytes: 32,
    ephemeralKey: ephemeral.publicKey,
    hash: curve.hash,
    // XML Encryption 1.1 §5.4.1 requires the three. The confirmation is what names the parties.
    otherInfo: { AlgorithmID: KW_AES_256, PartyUInfo: Buffer.of(), PartyVInfo: Buffer.of() },
  };
  const kek = agreeOnKek(ephemeral.privateKey, recipientKey, transport);
  return { transport, cipherValue: aesWrap('rfc3394', kek, aesKey) };
}

// ConcatKDF (XML Encryption 1.1 §5.4.1). One round is enough: no KEK outgrows a SHA-2 digest.
export function agreeOnKek(
  privateKey: KeyObject,
  publicKey: KeyObject,
  agreement: Agreement,
): Buffer {
  const digest = createHash(agreement.hash)
    .update(Uint8Array.of(0, 0, 0, 1))
    .update(diffieHellman({ privateKey, publicKey }));
  for (const field of CONCAT_KDF_FIELDS) digest.update(agreement.otherInfo[field] ?? '');
  return digest.digest().subarray(0, agreement.kekBytes);
}

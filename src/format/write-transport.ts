import { ds, xenc, xenc11 } from '../xml/namespaces';
import { DIGESTS } from '../xml/signer';
import type { XmlElement } from '../xml/tree';
import {
  CONCAT_KDF,
  ECDH_ES,
  HPKE_X_WING,
  keyWrapUri,
  mgfUri,
  RSA_OAEP,
  RSA_OAEP_MGF1P,
} from './algorithms';
import type { Recipient, AnyTransport, AnyWrappedKey } from './carried-key';
import { writeKeyValue } from './key-value';
import { writeX509Data } from '../xml/x509-data';
import { writeCipherData } from './values';

/** The first three children of an `xenc:EncryptedKey`: how, for whom, and the ciphertext. */
export function writeTransport(
  { transport, cipherValue }: Pick<AnyWrappedKey, 'transport' | 'cipherValue'>,
  { id, certificate }: Partial<Pick<Recipient, 'id' | 'certificate'>>,
): XmlElement[] {
  const names = [ds('KeyName', {}, id), certificate && writeX509Data(certificate)];
  return [
    writeMethod(transport),
    ds(
      'KeyInfo',
      {},
      ...(transport.method === 'ecdh-es' ? [writeAgreement(transport, names)] : names),
    ),
    writeCipherData(cipherValue),
  ];
}

function writeMethod(transport: AnyTransport): XmlElement {
  if (transport.method === 'hpke-x-wing')
    return xenc('EncryptionMethod', { Algorithm: HPKE_X_WING });
  if (transport.method !== 'rsa-oaep') {
    return xenc('EncryptionMethod', { Algorithm: keyWrapUri(transport.kekBytes) });
  }
  if (transport.hash === 'sha1') return xenc('EncryptionMethod', { Algorithm: RSA_OAEP_MGF1P });
  return xenc(
    'EncryptionMethod',
    { Algorithm: RSA_OAEP },
    ds('DigestMethod', { Algorithm: DIGESTS[transport.hash] }),
    xenc11('MGF', { Algorithm: mgfUri(transport.mgfHash) }),
  );
}

function writeAgreement(
  { ephemeralKey, hash, otherInfo }: Extract<AnyTransport, { method: 'ecdh-es' }>,
  names: readonly (XmlElement | undefined)[],
): XmlElement {
  // Bit strings: the first byte counts the padding bits (XML Encryption 1.1 §5.4.1).
  const fields = Object.entries(otherInfo).map(
    ([name, bytes]) => [name, `00${Buffer.from(bytes).toString('hex').toUpperCase()}`] as const,
  );
  const digest = ds('DigestMethod', { Algorithm: DIGESTS[hash] });
  return xenc(
    'AgreementMethod',
    { Algorithm: ECDH_ES },
    xenc11(
      'KeyDerivationMethod',
      { Algorithm: CONCAT_KDF },
      xenc11('ConcatKDFParams', Object.fromEntries(fields), digest),
    ),
    xenc('OriginatorKeyInfo', {}, writeKeyValue(ephemeralKey)),
    xenc('RecipientKeyInfo', {}, ...names),
  );
}

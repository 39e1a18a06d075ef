import type { KeyObject, X509Certificate } from 'node:crypto';
import { generateServiceProviderMetadata } from '@node-saml/node-saml';
import { StuckError, toStuckError } from '../../errors';
import { ECDH_ES, RSA_OAEP_MGF1P } from '../../format/algorithms';
import { thumbprint } from '../../format/recipient';
import { writeXWingExtensions } from '../../format/x-wing';
import { xWingHalf } from '../../input/x-wing-key';
import { writeKeyDescriptor } from '../../xml/key-descriptor';
import { md, xenc11 } from '../../xml/namespaces';
import { parseXml } from '../../xml/parse';
import { children, is, type XmlElement, type XmlNode } from '../../xml/tree';
import { serialize } from '../../xml/write';
import type { Config } from './config';
import type { Certificates } from './options';
import { readDecryptionCertificates, readSigningCertificates } from './own-keys';
import { sign } from './sign';

/** node-saml's metadata, with a `KeyDescriptor` for each of our encryption certificates. */
export function writeMetadata(
  config: Config,
  decryptionCert: Certificates | null | undefined,
  signingCert: Certificates | null | undefined,
): string {
  const { privateKey, publicCert, signMetadata } = config.saml;
  const descriptors = encryptionCertificates(config, decryptionCert).map(keyDescriptor);
  const postQuantum = config.opening.keys.map(({ key }) => key).filter(xWingHalf);
  const publicCerts = privateKey ? readSigningCertificates(signingCert ?? publicCert) : null;
  try {
    const options = { ...config.saml, publicCerts, signMetadata: false };
    const entity = parseXml(generateServiceProviderMetadata(options));
    const roles = entity.children.map((node) =>
      typeof node !== 'string' && is(node, md, 'SPSSODescriptor')
        ? addKeys(node, descriptors, postQuantum)
        : node,
    );
    const xml = serialize({ ...entity, children: roles });
    return `<?xml version="1.0"?>\n${signMetadata ? sign(xml, 'metadata', config) : xml}`;
  } catch (error) {
    throw toStuckError(error, 'ERR_STUCK_OPTION', 'The metadata could not be written');
  }
}

function encryptionCertificates(
  config: Config,
  given: Certificates | null | undefined,
): readonly X509Certificate[] {
  // As in passport-saml, whose callers pass one certificate twice whether or not they decrypt.
  if (config.decryptionKeys.length === 0) return [];
  const certificates = given
    ? readDecryptionCertificates(given, config.decryptionKeys)
    : config.decryptionCertificates;
  const unwrapping = config.opening.keys.filter(({ key }) => key.type === 'private');
  const published = certificates.map(({ publicKey }) => thumbprint(publicKey));
  if (config.opening.keys.some(({ key }) => xWingHalf(key))) return certificates;
  if (unwrapping.length > 0 && !unwrapping.some(({ id }) => published.includes(id))) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'The metadata needs the certificate of the key that unwraps, or no IdP can send it a key. ' +
        'Set decryptionCert, or pass it to generateServiceProviderMetadata.',
    );
  }
  return certificates;
}

// An IdP takes the first method it knows. We also read xmlenc11#rsa-oaep and AES-CBC, but some
// tokens cannot wrap with the first, and the second needs a signed response.
function keyDescriptor(certificate: X509Certificate): XmlElement {
  const methods = [
    `${xenc11.namespace}aes256-gcm`,
    `${xenc11.namespace}aes128-gcm`,
    certificate.publicKey.asymmetricKeyType === 'rsa' ? RSA_OAEP_MGF1P : ECDH_ES,
  ];
  return writeKeyDescriptor(
    'encryption',
    certificate,
    methods.map((algorithm) => ({ algorithm })),
  );
}

// The schema puts the extensions first, and every KeyDescriptor before the endpoints.
function addKeys(
  role: XmlElement,
  descriptors: readonly XmlElement[],
  postQuantum: readonly KeyObject[],
): XmlElement {
  const last = children(role, md, 'KeyDescriptor').at(-1);
  const position = last ? role.children.indexOf(last) + 1 : 0;
  const indented = (each: XmlElement | undefined): XmlNode[] => (each ? ['\n    ', each] : []);
  const rest = role.children.toSpliced(position, 0, ...descriptors.flatMap(indented));
  return { ...role, children: [...indented(writeXWingExtensions(postQuantum)), ...rest] };
}

// CMS SignedData with its content and one signer (RFC 5652 §5), as in a card's EF.CardSecurity.
import { createHash, type X509Certificate } from 'node:crypto';
import { expectTag, inside, oidOf, onlyTlv, writeTlv, type Tlv } from './tlv';
import { digestOf, hasSigned, readDerCertificate } from './x509';

const SIGNED_DATA = '2a864886f70d010702';
const [CONTENT_TYPE, MESSAGE_DIGEST] = ['2a864886f70d010903', '2a864886f70d010904'];
/** Each costs a signature check. */
const MAX_CERTIFICATES = 8;

export interface SignedData {
  /** The contents of its object identifier, in hex. */
  readonly type: string;
  readonly content: Buffer;
  /** The certificate whose key made the signature. Whether to trust it is for the caller to decide. */
  readonly signer: X509Certificate;
}

/** Throws unless one of the enclosed certificates has signed the content and its type. */
export function readSignedData(der: Buffer): SignedData {
  const [kind, wrapper] = inside(onlyTlv(der), '30');
  if (oidOf(kind) !== SIGNED_DATA) throw new Error('It is not CMS SignedData');
  const [, , encapsulated, ...rest] = inside(inside(wrapper, 'a0')[0], '30');
  const [typeId, octets] = inside(encapsulated, '30');
  const type = oidOf(typeId);
  const content = expectTag(inside(octets, 'a0')[0], '04').value;

  const [signerInfo, ...others] = inside(rest.at(-1), '31');
  const certificates = inside(rest[0], 'a0');
  if (others.length > 0 || certificates.length > MAX_CERTIFICATES)
    throw new Error(
      `Signed data must have one signer, and at most ${MAX_CERTIFICATES} certificates`,
    );
  const [, , digestAlgorithm, signedAttributes, algorithm, signature] = inside(signerInfo, '30');
  const digest = digestOf(digestAlgorithm);
  const attributes = inside(signedAttributes, 'a0');
  const statedDigest = expectTag(valueOf(attributes, MESSAGE_DIGEST), '04').value;
  if (
    oidOf(valueOf(attributes, CONTENT_TYPE)) !== type ||
    !statedDigest.equals(createHash(digest).update(content).digest())
  ) {
    throw new Error('The content is not what was signed');
  }

  // RFC 5652 §5.4: the signature covers the attributes under the tag of a SET.
  const signed = writeTlv('31', ...attributes.map(({ raw }) => raw));
  const signer = certificates
    .map(({ raw }) => readDerCertificate(raw))
    .find(({ publicKey }) =>
      hasSigned(publicKey, algorithm, signed, expectTag(signature, '04').value, digest),
    );
  if (!signer) throw new Error('The signature of the signed data is wrong');
  return { type, content, signer };
}

function valueOf(attributes: readonly Tlv[], oid: string): Tlv | undefined {
  const found = attributes.map((each) => inside(each, '30')).find(([id]) => oidOf(id) === oid);
  return inside(found?.[1], '31')[0];
}

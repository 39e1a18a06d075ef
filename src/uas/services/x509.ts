import { constants, verify, type KeyObject, type X509Certificate } from 'node:crypto';
import { parseCertificate } from '../../input/certificate';
import { strongKey } from './public-key';
import { expectTag, inside, oidOf, onlyTlv, readTlvs, type Tlv } from './tlv';

const DIGESTS: Partial<Record<string, string>> = {
  '608648016503040204': 'sha224',
  '608648016503040201': 'sha256',
  '608648016503040202': 'sha384',
  '608648016503040203': 'sha512',
};
/** ECDSA and RSA PKCS #1 v1.5. SHA-1 is left out, as its collisions can be bought. */
const SIGNATURE_DIGESTS: Partial<Record<string, string>> = {
  '2a8648ce3d040301': 'sha224',
  '2a8648ce3d040302': 'sha256',
  '2a8648ce3d040303': 'sha384',
  '2a8648ce3d040304': 'sha512',
  '2a864886f70d01010e': 'sha224',
  '2a864886f70d01010b': 'sha256',
  '2a864886f70d01010c': 'sha384',
  '2a864886f70d01010d': 'sha512',
};
const [RSA, RSA_PSS] = ['2a864886f70d010101', '2a864886f70d01010a'];

const KEY_USAGE = '551d0f';
const DIGITAL_SIGNATURE = 0x80;
/** Key usage, alternative names, basic constraints, policies and extended key usage. */
const MAY_BE_CRITICAL = [KEY_USAGE, '551d11', '551d13', '551d20', '551d25'];

export interface Extension {
  readonly oid: string;
  readonly isCritical: boolean;
  readonly value: Buffer;
}

/** A certificate that is these bytes exactly. Node would also take PEM, and trailing bytes. */
export function readDerCertificate(der: Buffer): X509Certificate {
  const certificate = parseCertificate(der);
  if (!certificate.raw.equals(der)) throw new Error('The certificate is not one DER object');
  return certificate;
}

/**
 * The authority that issued a signer's certificate, if both are valid now. There is no path
 * building: another CA under a trusted root could take this one's name, and so its users' accounts.
 */
export function authorityOf(
  certificate: X509Certificate,
  authorities: readonly X509Certificate[],
): X509Certificate {
  const issuers = authorities.filter(
    (each) => certificate.checkIssued(each) && certificate.verify(each.publicKey),
  );
  if (issuers.length === 0) throw new Error('None of the authorities issued the certificate');
  const authority = issuers.find(isValidNow);
  if (!authority) throw new Error("The authority's certificate is not valid today");
  if (!isValidNow(certificate)) throw new Error('The certificate is not valid today');
  if (certificate.ca) throw new Error("The certificate is a CA's");
  strongKey(certificate.publicKey);

  const [body, algorithm] = inside(onlyTlv(certificate.raw), '30');
  schemeOf(algorithm);
  const wrapper = inside(body, '30').find(({ tag }) => tag === 'a3');
  for (const { oid, isCritical, value } of readExtensions(wrapper && onlyTlv(wrapper.value))) {
    if (isCritical && !MAY_BE_CRITICAL.includes(oid))
      throw new Error('The certificate has a critical extension that is not supported');
    if (oid === KEY_USAGE && !((onlyTlv(value).value[1] ?? 0) & DIGITAL_SIGNATURE))
      throw new Error("The certificate's key usage lacks digitalSignature");
  }
  return authority;
}

/** As it is encoded, which is how a revocation list names it. */
export function serialOf(certificate: X509Certificate): string {
  const [body] = inside(onlyTlv(certificate.raw), '30');
  const serial = inside(body, '30').find(({ tag }) => tag === '02');
  return expectTag(serial, '02').value.toString('hex');
}

export function readExtensions(sequence: Tlv | undefined): Extension[] {
  return (sequence ? inside(sequence, '30') : []).map((extension) => {
    const [id, ...rest] = inside(extension, '30');
    const { value } = expectTag(rest.pop(), '04');
    return { oid: oidOf(id), isCritical: (rest[0]?.value[0] ?? 0) !== 0, value };
  });
}

/** The hash that an AlgorithmIdentifier names. */
export function digestOf(algorithm: Tlv | undefined): string {
  return DIGESTS[oidOf(inside(algorithm, '30')[0])] ?? unsupported();
}

/** @param digest The hash for an algorithm that names none, as CMS allows for RSA. */
export function hasSigned(
  key: KeyObject,
  algorithm: Tlv | undefined,
  data: Buffer,
  signature: Buffer,
  digest?: string,
): boolean {
  const { hash, ...options } = schemeOf(algorithm, digest);
  return verify(hash, data, { key, ...options }, signature);
}

function schemeOf(algorithm: Tlv | undefined, digest?: string): { hash: string; padding?: number } {
  const [id, parameters] = inside(algorithm, '30');
  const oid = oidOf(id);
  if (oid !== RSA_PSS)
    return { hash: (oid === RSA ? digest : SIGNATURE_DIGESTS[oid]) ?? unsupported() };
  const named = inside(parameters, '30').find(({ tag }) => tag === 'a0') ?? unsupported();
  return { hash: digestOf(readTlvs(named.value)[0]), padding: constants.RSA_PKCS1_PSS_PADDING };
}

function isValidNow({ validFrom, validTo }: X509Certificate): boolean {
  return Date.parse(validFrom) <= Date.now() && Date.now() <= Date.parse(validTo);
}

function unsupported(): never {
  throw new Error(
    'The signature uses an algorithm that is not supported. Use SHA-2 with RSA or ECDSA',
  );
}

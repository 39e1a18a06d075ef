import { createPublicKey, type KeyObject } from 'node:crypto';
import { keyTypeDetails, StuckError, type KeyType } from '../../src/plugin-api';
import { ck, type Attributes, type Handle } from './driver';
import type { Session } from './session';

// From PKCS#11 3.0, which pkcs11js has no names for.
const CKK_EC_EDWARDS = 0x40;
export const CKM_EC_EDWARDS_KEY_PAIR_GEN = 0x1055;

/** The DER of each curve's object identifier, in hex, and the size of its public key. */
const CURVES: Readonly<Record<string, { oid: string; pointBytes: number }>> = {
  'P-256': { oid: '06082a8648ce3d030107', pointBytes: 65 },
  'P-384': { oid: '06052b81040022', pointBytes: 97 },
  'P-521': { oid: '06052b81040023', pointBytes: 133 },
  Ed25519: { oid: '06032b6570', pointBytes: 32 },
};

/** The curve of eID terminals. JWK has no name for it, so its key is read as a SubjectPublicKeyInfo. */
const BRAINPOOL = {
  oid: '06092b2403030208010107',
  pointBytes: 65,
  spkiStart: Buffer.from('305a301406072a8648ce3d020106092b2403030208010107034200', 'hex'),
};

export function curveParameters(name: string): Buffer {
  return Buffer.from(CURVES[name]?.oid ?? '', 'hex');
}

/** The class and key type of a secret or private key. */
export function kindOf(type: KeyType): Attributes {
  const { CKO_SECRET_KEY: secret, CKO_PRIVATE_KEY: CLASS } = ck();
  switch (keyTypeDetails(type).family) {
    case 'aes':
      return { CLASS: secret, KEY_TYPE: ck().CKK_AES };
    case 'rsa':
      return { CLASS, KEY_TYPE: ck().CKK_RSA };
    case 'ec':
      return { CLASS, KEY_TYPE: ck().CKK_EC };
    case 'ed25519':
      return { CLASS, KEY_TYPE: CKK_EC_EDWARDS };
    default:
      return { CLASS: secret, KEY_TYPE: ck().CKK_GENERIC_SECRET };
  }
}

/** A session object that can leave the token wrapped, and never in the clear. */
export const IN_TRANSIT: Attributes = {
  TOKEN: false,
  PRIVATE: true,
  SENSITIVE: true,
  EXTRACTABLE: true,
};

/** One that cannot leave at all. */
export const LOCKED: Attributes = { ...IN_TRANSIT, EXTRACTABLE: false };

export function createPublicRsaKey(session: Session, key: KeyObject): Handle {
  const { n = '', e = '' } = key.export({ format: 'jwk' });
  return session.create({
    CLASS: ck().CKO_PUBLIC_KEY,
    KEY_TYPE: ck().CKK_RSA,
    MODULUS: Buffer.from(n, 'base64url'),
    PUBLIC_EXPONENT: Buffer.from(e, 'base64url'),
    WRAP: true,
  });
}

/** From either half of an RSA pair. */
export function readRsaKey(session: Session, object: Handle): KeyObject {
  const [n, e] = (['MODULUS', 'PUBLIC_EXPONENT'] as const).map((name) =>
    session.read(object, name).toString('base64url'),
  );
  return createPublicKey({ format: 'jwk', key: { kty: 'RSA', n, e } });
}

/** From a public key object. */
export function readCurveKey(session: Session, object: Handle): KeyObject {
  const parameters = session.read(object, 'EC_PARAMS');
  if (parameters.toString('hex') === BRAINPOOL.oid) {
    const point = session.read(object, 'EC_POINT').subarray(-BRAINPOOL.pointBytes);
    const key = Buffer.concat([BRAINPOOL.spkiStart, point]);
    return createPublicKey({ key, format: 'der', type: 'spki' });
  }
  const [crv, curve] =
    Object.entries(CURVES).find(
      ([name, { oid }]) =>
        // An Edwards curve may go by name.
        parameters.toString('hex') === oid ||
        (name === 'Ed25519' && parameters.includes('edwards25519')),
    ) ?? [];
  if (!curve)
    throw new StuckError(
      'ERR_STUCK_ALGORITHM',
      "The token's key is on a curve that is not supported.",
    );
  // Tokens differ on whether an OCTET STRING's header comes first.
  const point = session.read(object, 'EC_POINT').subarray(-curve.pointBytes);
  const middle = (point.length + 1) / 2;
  const key =
    crv === 'Ed25519'
      ? { kty: 'OKP', crv, x: point.toString('base64url') }
      : {
          kty: 'EC',
          crv,
          x: point.toString('base64url', 1, middle),
          y: point.toString('base64url', middle),
        };
  return createPublicKey({ format: 'jwk', key });
}

/** The public half of a private key in the token. An EC key needs its public object beside it. */
export function publicHalfOf(session: Session, privateKey: Handle): KeyObject {
  const isRsa = session.read(privateKey, 'KEY_TYPE').every((byte) => byte === ck().CKK_RSA);
  if (isRsa) return readRsaKey(session, privateKey);
  const ID = session.read(privateKey, 'ID');
  const sibling = ID.length > 0 ? { ID } : { LABEL: session.read(privateKey, 'LABEL') };
  const [publicKey, ...more] = session.find({ CLASS: ck().CKO_PUBLIC_KEY, ...sibling });
  if (publicKey && more.length === 0) return readCurveKey(session, publicKey);
  throw new StuckError(
    'ERR_STUCK_KEY_INPUT',
    'The token must hold one public key with the id of that private key.',
  );
}

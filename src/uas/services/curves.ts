// Points are uncompressed (SEC 1 §2.3.3). OpenSSL and noble both refuse one that is off its curve.
import { createECDH, type ECDH, type KeyObject } from 'node:crypto';
import type { Algorithm } from './algorithms';
import { expectTag, inside, onlyTlv, writeTlv } from './tlv';

type Curve = Algorithm<'curve'>;

interface Point {
  add(other: Point): Point;
  multiply(scalar: bigint): Point;
  toBytes(isCompressed: boolean): Uint8Array;
}

const EC_PUBLIC_KEY = '2a8648ce3d0201';
/** Each curve's object identifier, and its module and export in @noble/curves. */
const CURVES: Record<Curve, readonly [oid: string, module: string, name: string]> = {
  prime256v1: ['2a8648ce3d030107', 'nist', 'p256'],
  secp384r1: ['2b81040022', 'nist', 'p384'],
  secp521r1: ['2b81040023', 'nist', 'p521'],
  brainpoolP256r1: ['2b2403030208010107', 'misc', 'brainpoolP256r1'],
  brainpoolP384r1: ['2b240303020801010b', 'misc', 'brainpoolP384r1'],
  brainpoolP512r1: ['2b240303020801010d', 'misc', 'brainpoolP512r1'],
};

export function newScalar(curve: Curve): Buffer {
  const ecdh = createECDH(curve);
  ecdh.generateKeys();
  return ecdh.getPrivateKey();
}

export function publicPoint(curve: Curve, scalar: Buffer): Buffer {
  return withScalar(curve, scalar).getPublicKey();
}

/** ECDH: the x-coordinate of the product. */
export function agree(curve: Curve, point: Buffer, scalar: Buffer): Buffer {
  return withScalar(curve, scalar).computeSecret(point);
}

/** The whole product, which PACE's mapping needs and OpenSSL does not give. */
export function multiply(curve: Curve, point: Buffer, scalar: Buffer): Buffer {
  const product = toPoint(curve, point).multiply(BigInt(`0x${scalar.toString('hex')}`));
  return Buffer.from(product.toBytes(false));
}

export function add(curve: Curve, a: Buffer, b: Buffer): Buffer {
  return Buffer.from(toPoint(curve, a).add(toPoint(curve, b)).toBytes(false));
}

/** The point as a SubjectPublicKeyInfo (RFC 5480 §2). */
export function pointKey(curve: Curve, point: Buffer): Buffer {
  const oids = [EC_PUBLIC_KEY, CURVES[curve][0]].map((oid) =>
    writeTlv('06', Buffer.from(oid, 'hex')),
  );
  return writeTlv('30', writeTlv('30', ...oids), writeTlv('03', Buffer.of(0), point));
}

/** The scalar of a private key (RFC 5915 §3). JWK cannot export a brainpool key. */
export function scalarOf(key: KeyObject): Buffer {
  const [, scalar] = inside(onlyTlv(key.export({ type: 'sec1', format: 'der' })), '30');
  return expectTag(scalar, '04').value;
}

function withScalar(curve: Curve, scalar: Buffer): ECDH {
  const ecdh = createECDH(curve);
  ecdh.setPrivateKey(scalar);
  return ecdh;
}

function toPoint(curve: Curve, point: Buffer): Point {
  const [, module, name] = CURVES[curve];
  type Curves = Record<string, { Point: { fromBytes(bytes: Uint8Array): Point } }>;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- an ES module, and the sandbox cannot await
  const found = (require(`@noble/curves/${module}.js`) as Curves)[name];
  if (!found) throw new Error(`This version of @noble/curves lacks ${curve}`);
  return found.Point.fromBytes(point);
}

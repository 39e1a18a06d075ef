import { createHash } from 'node:crypto';
import type { SignatureAlgorithm } from '../../src/plugin-api';
import { ck, returnValueOf, type Handle, type Mechanism } from './driver';
import { lacks } from './failures';
import { hashIds } from './mechanisms';
import type { Session } from './session';

export function sign(
  session: Session,
  key: Handle,
  algorithm: SignatureAlgorithm,
  data: Uint8Array,
): Promise<Buffer> {
  const [mechanism, input] = prepare(algorithm, data);
  return orLacking(`sign with ${algorithm.uri}`, () => session.sign(mechanism, key, input));
}

export function invert(session: Session, key: Handle, block: Uint8Array): Promise<Buffer> {
  const mechanism = { mechanism: ck().CKM_RSA_X_509 };
  return orLacking('sign with CKM_RSA_X_509', () => session.sign(mechanism, key, block));
}

export function hmacSha256(session: Session, key: Handle, data: Uint8Array): Promise<Buffer> {
  const mechanism = { mechanism: ck().CKM_SHA256_HMAC };
  return orLacking('sign with CKM_SHA256_HMAC', () => session.sign(mechanism, key, data));
}

async function orLacking(ability: string, work: () => Promise<Buffer>): Promise<Buffer> {
  try {
    return await work();
  } catch (error) {
    if (!/MECHANISM|NOT_PERMITTED|KEY_TYPE/.test(returnValueOf(error) ?? '')) throw error;
    throw lacks(`${ability} under that key`);
  }
}

function prepare({ scheme, hash }: SignatureAlgorithm, data: Uint8Array): [Mechanism, Uint8Array] {
  if (scheme === 'rsa')
    return [
      { mechanism: ck()[`CKM_${hash.toUpperCase() as Uppercase<typeof hash>}_RSA_PKCS`] },
      data,
    ];
  const digest = createHash(hash).update(data).digest();
  if (scheme === 'ecdsa') return [{ mechanism: ck().CKM_ECDSA }, digest];
  const parameter = { type: ck().CK_PARAMS_RSA_PSS, ...hashIds(hash), saltLen: digest.length };
  return [{ mechanism: ck().CKM_RSA_PKCS_PSS, parameter }, digest];
}

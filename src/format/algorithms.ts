import { quote, StuckError } from '../errors';
import { stuck, xenc, xenc11 } from '../xml/namespaces';
import { DIGESTS, type Hash } from '../xml/signer';

const RSA_1_5 = `${xenc.namespace}rsa-1_5`;
export const RSA_OAEP_MGF1P = `${xenc.namespace}rsa-oaep-mgf1p`;
export const RSA_OAEP = `${xenc11.namespace}rsa-oaep`;
export const ECDH_ES = `${xenc11.namespace}ECDH-ES`;
export const CONCAT_KDF = `${xenc11.namespace}ConcatKDF`;
export const KW_AES_256_PAD = `${xenc11.namespace}kw-aes-256-pad`;
export const HPKE_X_WING = `${stuck.namespace}:hpke-x-wing`;

export const AES_KEY_BYTES: readonly number[] = [16, 24, 32];
export const HASHES = Object.keys(DIGESTS) as readonly Hash[];

export function keyWrapUri(kekBytes: number): string {
  return `${xenc.namespace}kw-aes${kekBytes * 8}`;
}

export function mgfUri(hash: Hash): string {
  return `${xenc11.namespace}mgf1${hash}`;
}

export function refuseAlgorithm(uri: string | undefined, purpose: string): never {
  const reason =
    uri === RSA_1_5
      ? 'rsa-1_5 is refused, because it is open to padding-oracle attacks. Use rsa-oaep-mgf1p.'
      : `${quote(uri ?? 'No algorithm')} is not supported for ${purpose}.`;
  throw new StuckError('ERR_STUCK_ALGORITHM', reason);
}

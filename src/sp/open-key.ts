import {
  createHash,
  createPrivateKey,
  createSecretKey,
  X509Certificate,
  type KeyObject,
} from 'node:crypto';
import { quote } from '../errors';
import { AES_KEY_BYTES } from '../format/algorithms';
import { isClassical, type CarriedPublicKey, type KeyIdentity } from '../format/carried-key';
import { isKeyPair, parseKeyType, type KeyType } from '../format/key-types';
import { fitsType } from '../format/key-material';
import { confirmationData } from '../format/confirmation';
import type { AssertionFacts } from '../format/read-assertion';
import { badKey } from '../format/values';
import { unwrapFailure, unwrapKey } from '../format/wrap';
import { Key } from './key';
import type { NamedKey } from './reveal';
import { candidatesFor, firstThatOpens, type UnwrapKey } from './unwrap-key';

/** Unwraps one key with the first of ours that can, in software or into a token. */
export async function openKey(
  { name, carried }: NamedKey,
  facts: AssertionFacts,
  ours: readonly UnwrapKey[],
): Promise<Key> {
  if (carried.kind === 'public') return publicKey(name, carried);
  const { identity, wrapped, audience = '' } = carried;
  const bound = identity
    ? confirmationData({ ...facts, audience }, { name, ...identity })
    : Buffer.of();
  const unwrap = async ({ key, token }: UnwrapKey): Promise<Key> => {
    if (!token || !isClassical(wrapped))
      return secretKey(name, identity, unwrapKey(wrapped, key, bound));
    const { issuer, subject } = facts;
    const label = {
      name,
      issuer,
      subject,
      ...(identity ?? { ...unversioned(name), type: 'aes-256' as const }),
    };
    return new Key(label, await token.unwrap(wrapped, bound, label));
  };
  const opened = await firstThatOpens(candidatesFor(carried, ours).map((key) => () => unwrap(key)));
  if (!opened) throw unwrapFailure(wrapped);
  return opened;
}

/** Makes a `Key` of unwrapped bytes, and wipes them. */
export function secretKey(name: string, identity: KeyIdentity | undefined, bytes: Buffer): Key {
  const type = identity?.type ?? typeByLength(bytes.length);
  try {
    const key = toKeyObject(name, type, bytes);
    if (!fitsType(key, type)) throw notOfType(name, type);
    return new Key({ name, ...(identity ?? unversioned(name)), type }, key);
  } finally {
    bytes.fill(0);
  }
}

export function publicKey(name: string, { identity, key }: CarriedPublicKey): Key {
  if (identity && !fitsType(key, identity.type)) throw notOfType(name, identity.type);
  const type = identity?.type ?? (key instanceof X509Certificate ? 'x509' : undefined);
  return new Key({ name, ...(identity ?? unversioned(name)), type }, key);
}

function toKeyObject(name: string, type: KeyType, bytes: Buffer): KeyObject {
  if (!isKeyPair(type)) return createSecretKey(bytes);
  try {
    return createPrivateKey({ key: bytes, format: 'der', type: 'pkcs8' });
  } catch {
    throw notOfType(name, type);
  }
}

function typeByLength(bytes: number): KeyType {
  return AES_KEY_BYTES.includes(bytes) ? parseKeyType(`aes-${bytes * 8}`) : 'secret';
}

/** Blobs name their key, so one from an issuer that gives no id gets one from its name. */
function unversioned(name: string): Pick<KeyIdentity, 'id' | 'version'> {
  return { id: createHash('sha256').update(name).digest('base64url'), version: 1 };
}

function notOfType(name: string, type: KeyType): Error {
  return badKey(`${quote(name)} is not of its stated type, ${type}`);
}

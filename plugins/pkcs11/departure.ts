import {
  keyTypeDetails,
  type JweClaims,
  type KeyType,
  type Recipient,
  type WrappedKey,
} from '../../src/plugin-api';
import { ivOfferOf, paddedWrapOf, type Abilities } from './abilities';
import { CONFIRMED } from './arrival';
import { ck, type Handle } from './driver';
import { lacks } from './failures';
import { encryptGcm } from './gcm';
import { jweOf } from './jwe';
import { oaep, type Hash } from './mechanisms';
import { createPublicRsaKey, IN_TRANSIT, kindOf, LOCKED } from './objects';
import type { Session } from './session';

/** Wraps and confirms a key for a recipient, all in the token. */
export async function wrapFor(
  session: Session,
  abilities: Abilities,
  { key, type }: { key: Handle; type: KeyType },
  recipient: Recipient,
  associatedData: Uint8Array,
): Promise<WrappedKey> {
  const isAes = keyTypeDetails(type).family === 'aes';
  const oneTime = { ...IN_TRANSIT, VALUE_LEN: 32, WRAP: true, ENCRYPT: true };
  const outer = isAes
    ? key
    : session.temporary(await session.generateKey(ck().CKM_AES_KEY_GEN, oneTime));
  return {
    ...(await transport(session, abilities, outer, recipient)),
    payload: isAes ? undefined : await session.wrap(paddedWrapOf(abilities), outer, key),
    confirmation: await encryptGcm(session, ivOfferOf(abilities), outer, CONFIRMED, associatedData),
  };
}

/** Makes a JWE of a key for a recipient, all in the token. */
export async function jweFor(
  session: Session,
  { makesJwes }: Abilities,
  key: Handle,
  recipient: Recipient,
  claims: JweClaims,
): Promise<string> {
  if (!makesJwes) {
    throw lacks(
      'wrap a key as a JWE',
      ' That takes CKM_AES_CBC_PAD for wrapping, CKM_SHA512_HMAC and CKM_CONCATENATE_BASE_AND_KEY.',
    );
  }
  if (recipient.wrapping !== 'rsa-oaep-mgf1p')
    throw lacks(`make a JWE with ${recipient.wrapping}`, ' Give the client an RSA key.');
  const publicKey = await session.cached(recipient.id, () =>
    createPublicRsaKey(session, recipient.key),
  );
  return jweOf(session, key, { recipient, publicKey }, claims);
}

async function transport(
  session: Session,
  { oaepHashes, keyWrap }: Abilities,
  aesKey: Handle,
  { id, key, wrapping }: Recipient,
): Promise<Pick<WrappedKey, 'transport' | 'cipherValue'>> {
  if (wrapping === 'aes-kw' && keyWrap) {
    const kek = await session.cached(id, () =>
      session.create({ ...kindOf('aes-256'), ...LOCKED, VALUE: key.export(), WRAP: true }),
    );
    const cipherValue = await session.wrap(keyWrap, kek, aesKey);
    return { transport: { method: 'aes-kw', kekBytes: key.symmetricKeySize ?? 0 }, cipherValue };
  }
  // Not ECDH-ES either: PKCS#11 has no ConcatKDF, and a key derived in Node would open the wrapped key.
  const hash = wrapping.replace('mgf1p', 'sha1').replace('rsa-oaep-', '') as Hash;
  if (!oaepHashes.includes(hash)) {
    throw lacks(
      `wrap with ${wrapping}`,
      " Give the recipient an RSA key, and set wrapping: 'rsa-oaep-mgf1p'.",
    );
  }
  const publicKey = await session.cached(id, () => createPublicRsaKey(session, key));
  const cipherValue = await session.wrap(oaep(hash), publicKey, aesKey);
  return { transport: { method: 'rsa-oaep', hash, mgfHash: hash }, cipherValue };
}

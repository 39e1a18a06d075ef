import { randomBytes, type KeyObject } from 'node:crypto';
import { StuckError } from '../errors';
import { aesUnwrap, aesWrap, gcmDecrypt, gcmEncrypt } from './aes';
import type { AnyRecipient, AnyWrappedKey, Recipient, WrappedKey } from './carried-key';
import { CONFIRMATION_PLAINTEXT_BYTES, isConfirmed } from './confirmation';
import { keyTypeDetails, type KeyType } from './key-types';
import { decryptAesKey, encryptAesKey } from './transport';

const ZEROS = new Uint8Array(CONFIRMATION_PLAINTEXT_BYTES);

/**
 * Wraps and confirms a key in software.
 * @param material A secret's bytes, or a private key as PKCS#8 DER.
 * @param associatedData What the confirmation binds the key to.
 */
export function wrapKey(
  type: KeyType,
  material: Uint8Array,
  recipient: Recipient,
  associatedData: Uint8Array,
): WrappedKey;
export function wrapKey(
  type: KeyType,
  material: Uint8Array,
  recipient: AnyRecipient,
  associatedData: Uint8Array,
): AnyWrappedKey {
  const oneTimeKey = keyTypeDetails(type).family === 'aes' ? undefined : randomBytes(32);
  const aesKey = oneTimeKey ?? material;
  try {
    return {
      ...encryptAesKey(aesKey, recipient),
      payload: oneTimeKey && aesWrap('rfc5649', oneTimeKey, material),
      confirmation: gcmEncrypt(aesKey, ZEROS, associatedData),
    };
  } finally {
    oneTimeKey?.fill(0);
  }
}

/**
 * Undoes `wrapKey`, checking the confirmation if the key has one.
 * Every failure looks the same, so that a sender learns nothing about the private key.
 */
export function unwrapKey(
  wrapped: AnyWrappedKey,
  privateKey: KeyObject,
  associatedData: Uint8Array,
): Buffer {
  const { confirmation, payload } = wrapped;
  try {
    const aesKey = decryptOrSubstitute(wrapped, privateKey);
    if (confirmation && !isConfirmed(gcmDecrypt(aesKey, confirmation, associatedData))) {
      throw new Error('not a confirmation');
    }
    if (!payload) return aesKey;
    const material = aesUnwrap('rfc5649', aesKey, payload);
    aesKey.fill(0);
    return material;
  } catch {
    throw unwrapFailure(wrapped);
  }
}

// As in RFC 7516 §11.5: go on with a random key, and fail where a forged key would.
function decryptOrSubstitute(wrapped: AnyWrappedKey, privateKey: KeyObject): Buffer {
  const substitute = randomBytes(32);
  try {
    return decryptAesKey(wrapped, privateKey);
  } catch (error) {
    if (wrapped.confirmation) return substitute;
    throw error;
  }
}

/** The one error for a key that does not open. It has no `cause`, which would tell why. */
export function unwrapFailure({ confirmation }: Pick<WrappedKey, 'confirmation'>): StuckError {
  return confirmation
    ? new StuckError(
        'ERR_STUCK_CONFIRMATION',
        'A key did not open to one that its issuer confirmed for this assertion. ' +
          'It was damaged, or copied from another assertion.',
      )
    : new StuckError(
        'ERR_STUCK_UNWRAP',
        'A key did not open. It was damaged, or wrapped for another private key.',
      );
}

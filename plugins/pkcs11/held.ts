import { createHash } from 'node:crypto';
import { keyTypeDetails, type HeldKey, type KeyLabel, type KeyType } from '../../src/plugin-api';
import { ck, type Attributes, type Handle } from './driver';
import { attempt } from './failures';
import { checkUsable, decryptGcm, encryptGcm, type IvOffer } from './gcm';
import { LOCKED } from './objects';
import type { Session } from './session';
import { hmacSha256 } from './sign';
import type { Token } from './token';

const LABEL_PREFIX = 'saml-stuck:1:';

/** A delivered key that `handleOn` brings to whichever session needs it. */
export function heldKey(
  token: Token,
  ivOfferOn: (session: Session) => Promise<IvOffer>,
  label: KeyLabel,
  handleOn: (session: Session) => Promise<Handle>,
): HeldKey {
  return {
    label,
    encrypt: (plaintext, aad) =>
      token.use(async (session) => {
        const key = await handleOn(session);
        const sealed = await encryptGcm(session, await ivOfferOn(session), key, plaintext, aad);
        // The caller may now delete the plaintext, and a token can change after it was checked.
        const opened = await attempt(() => decryptGcm(session, key, sealed, aad));
        if (opened?.equals(plaintext)) return sealed;
        throw new Error('it does not open what it has just encrypted');
      }),
    decrypt: (sealed, aad) =>
      token.use(async (session) => {
        const key = await handleOn(session);
        const plaintext = await attempt(() => decryptGcm(session, key, sealed, aad));
        // A lost token must not pass for changed data, so this would throw.
        if (!plaintext) await checkUsable(session, key);
        return plaintext;
      }),
    mac: (data) => token.use(async (session) => hmacSha256(session, await handleOn(session), data)),
  };
}

/** What a delivered key may do. It may not wrap, or it could be used to take others out. */
export function usageOf(type: KeyType): Attributes {
  const { family } = keyTypeDetails(type);
  if (family === 'aes')
    return { ...LOCKED, ENCRYPT: true, DECRYPT: true, WRAP: false, UNWRAP: false };
  return { ...LOCKED, SIGN: true, DECRYPT: family === 'rsa' || undefined };
}

/** What names a key that is kept for good. Another issuer's key of the same id is another object. */
export function storedAttributes({
  issuer,
  subject,
  name,
  id,
  version,
  type,
}: KeyLabel): Attributes {
  const LABEL = LABEL_PREFIX + JSON.stringify({ issuer, subject, name, id, version, type });
  return { TOKEN: true, LABEL, ID: createHash('sha256').update(LABEL).digest().subarray(0, 20) };
}

export function findStored(session: Session, label: KeyLabel): Handle | undefined {
  return session.find({ TOKEN: true, ID: storedAttributes(label).ID })[0];
}

export function listStored(session: Session): KeyLabel[] {
  return [ck().CKO_SECRET_KEY, ck().CKO_PRIVATE_KEY]
    .flatMap((CLASS) => session.find({ CLASS, TOKEN: true }))
    .map((object) => session.read(object, 'LABEL').toString())
    .filter((label) => label.startsWith(LABEL_PREFIX))
    .map((label) => JSON.parse(label.slice(LABEL_PREFIX.length)) as KeyLabel);
}

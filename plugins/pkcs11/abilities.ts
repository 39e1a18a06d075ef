import { generateKeyPair, privateDecrypt, type KeyPairKeyObjectResult } from 'node:crypto';
import { promisify } from 'node:util';
import { aesWrap, createRecipient, decryptJwe, parseJwe } from '../../src/plugin-api';
import { ck, type Attributes, type Handle, type Mechanism } from './driver';
import { attempt, lacks } from './failures';
import { findIvOffer, lacksGcm, type IvOffer, type KnownKey } from './gcm';
import { jweOf } from './jwe';
import { HASHES, oaep, type Hash } from './mechanisms';
import { createPublicRsaKey, IN_TRANSIT, kindOf } from './objects';
import type { Session } from './session';
import type { Token } from './token';

/** What a token was seen to do right. Its own list of mechanisms does not say which AES wrap an id means. */
export interface Abilities {
  readonly oaepHashes: readonly Hash[];
  readonly keyWrap?: Mechanism;
  readonly keyWrapPad?: Mechanism;
  readonly ivOffer?: IvOffer;
  /** Some tokens must be told an AES key's length when they unwrap it, and others refuse to be. */
  readonly needsLength: boolean;
  readonly makesJwes: boolean;
}

const CKM_AES_KEY_WRAP_KWP = 0x210b;

/** Known-answer checks, with throwaway keys that both the token and `node:crypto` get to know. */
export async function findAbilities({ mechanisms }: Token, session: Session): Promise<Abilities> {
  const generate = async (usage: Attributes): Promise<Handle> =>
    session.temporary(
      await session.generateKey(ck().CKM_AES_KEY_GEN, { ...IN_TRANSIT, ...usage, VALUE_LEN: 32 }),
    );
  const key = await generate({ WRAP: true, UNWRAP: true });
  const { oaepHashes, bytes } = await learnKey(session, key);
  if (!bytes) throw lacks('wrap a key with RSA-OAEP');

  const other = await generate({ ENCRYPT: true });
  const { bytes: otherBytes = Buffer.of() } = await learnKey(
    session,
    other,
    oaepHashes.slice(0, 1),
  );
  const findWrap = async (
    standard: 'rfc3394' | 'rfc5649',
    ids: number[],
  ): Promise<Mechanism | undefined> => {
    for (const mechanism of ids) {
      const wrapped = await attempt(() => session.wrap({ mechanism }, key, other));
      if (wrapped?.equals(aesWrap(standard, bytes, otherBytes))) return { mechanism };
    }
    return undefined;
  };
  const { aesKeyWrap = ck().CKM_AES_KEY_WRAP, aesKeyWrapPad } = mechanisms;
  const keyWrap = await findWrap('rfc3394', [aesKeyWrap]);
  const keyWrapPad = await findWrap(
    'rfc5649',
    aesKeyWrapPad ? [aesKeyWrapPad] : [CKM_AES_KEY_WRAP_KWP, ck().CKM_AES_KEY_WRAP_PAD],
  );

  const unwrapped = await attempt(async () => {
    const wrapped = aesWrap('rfc3394', bytes, otherBytes);
    return (
      keyWrap &&
      session.temporary(
        await session.unwrap(keyWrap, key, wrapped, { ...kindOf('aes-256'), ...IN_TRANSIT }),
      )
    );
  });
  return {
    oaepHashes,
    keyWrap,
    keyWrapPad,
    ivOffer: await findIvOffer(session, { key: other, bytes: otherBytes }),
    needsLength: !!keyWrap && !unwrapped,
    makesJwes: await checkJwe(session, { key: other, bytes: otherBytes }),
  };
}

let throwawayPair: Promise<KeyPairKeyObjectResult> | undefined;

function generatePair(): Promise<KeyPairKeyObjectResult> {
  return promisify(generateKeyPair)('rsa', { modulusLength: 2048 });
}

async function learnKey(
  session: Session,
  key: Handle,
  hashes: readonly Hash[] = HASHES,
): Promise<{ oaepHashes: Hash[]; bytes?: Buffer }> {
  const { publicKey, privateKey } = await (throwawayPair ??= generatePair());
  const wrappingKey = session.temporary(createPublicRsaKey(session, publicKey));
  const oaepHashes: Hash[] = [];
  let bytes: Buffer | undefined;
  for (const oaepHash of hashes) {
    const opened = await attempt(async () =>
      privateDecrypt(
        { key: privateKey, oaepHash },
        await session.wrap(oaep(oaepHash), wrappingKey, key),
      ),
    );
    if (opened) oaepHashes.push(oaepHash);
    bytes ??= opened;
  }
  return { oaepHashes, bytes };
}

async function checkJwe(session: Session, { key, bytes }: KnownKey): Promise<boolean> {
  const pair = await (throwawayPair ??= generatePair());
  const recipient = createRecipient(pair.publicKey, 'The test key');
  const publicKey = session.temporary(createPublicRsaKey(session, pair.publicKey));
  try {
    const jwe = await jweOf(session, key, { recipient, publicKey }, {});
    return decryptJwe(parseJwe(jwe), pair.privateKey).equals(bytes);
  } catch {
    return false;
  }
}

export function ivOfferOf({ ivOffer }: Abilities): IvOffer {
  if (ivOffer) return ivOffer;
  throw lacksGcm();
}

export function paddedWrapOf({ keyWrapPad }: Abilities): Mechanism {
  if (keyWrapPad) return keyWrapPad;
  throw lacks(
    'wrap with RFC 5649, as all but AES keys need',
    " Give its vendor's id as mechanisms.aesKeyWrapPad.",
  );
}

export function describeAbilities({
  oaepHashes,
  keyWrap,
  keyWrapPad,
  ivOffer,
  makesJwes,
}: Abilities): Record<string, string | boolean> {
  const id = (found?: Mechanism): string | false =>
    !!found && `mechanism 0x${found.mechanism.toString(16)}`;
  return {
    'RSA-OAEP': oaepHashes.join(', '),
    'AES key wrap (RFC 3394)': id(keyWrap),
    'AES key wrap with padding (RFC 5649)': id(keyWrapPad),
    'AES-GCM': !!ivOffer,
    'JWE, for OpenID Connect': makesJwes,
  };
}

import { jweFrame, type JweClaims, type Recipient } from '../../src/plugin-api';
import { ck, type Handle } from './driver';
import { oaep } from './mechanisms';
import { IN_TRANSIT, kindOf } from './objects';
import type { Session } from './session';

/**
 * Makes a JWE of `key` with RSA-OAEP and A256CBC-HS512, all in the token. The two halves of the
 * content key are made apart, since each has its own purpose, and are joined only to be wrapped.
 * @param publicKey The recipient's key, as an object in the token.
 */
export async function jweOf(
  session: Session,
  key: Handle,
  { recipient, publicKey }: { recipient: Recipient; publicKey: Handle },
  claims: JweClaims,
): Promise<string> {
  const frame = jweFrame(recipient, claims);
  const half = { ...IN_TRANSIT, VALUE_LEN: 32, DERIVE: true };
  const macKey = session.temporary(
    await session.generateKey(ck().CKM_GENERIC_SECRET_KEY_GEN, { ...half, SIGN: true }),
  );
  const aesKey = session.temporary(
    await session.generateKey(ck().CKM_AES_KEY_GEN, { ...half, WRAP: true }),
  );
  const join = { mechanism: ck().CKM_CONCATENATE_BASE_AND_KEY, parameter: aesKey };
  const contentKey = session.temporary(
    await session.derive(join, macKey, { ...kindOf('secret'), ...IN_TRANSIT }),
  );

  const cbc = { mechanism: ck().CKM_AES_CBC_PAD, parameter: frame.iv };
  const ciphertext = await session.wrap(cbc, aesKey, key);
  const hmac = { mechanism: ck().CKM_SHA512_HMAC };
  const mac = await session.sign(hmac, macKey, frame.macInput(ciphertext));
  return frame.serialize(await session.wrap(oaep('sha1'), publicKey, contentKey), ciphertext, mac);
}

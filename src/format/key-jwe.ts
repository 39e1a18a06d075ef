// What the protected header of a key's JWE says: which key it is, and which ID token it belongs to.
import { StuckError } from '../errors';
import { KEY_ID, KEY_VERSION, type KeyIdentity } from './carried-key';
import type { AssertionContext } from './confirmation';
import { badJwe, parseJwe, type Jwe, type JweClaims } from './jwe';
import { parseKeyType } from './key-types';

/** The ID token's claim that holds the JWEs. */
export const KEYS_CLAIM = 'stuck_keys';

const FORMAT = 1;

/** One version of a key, as an ID token carries it. */
export interface KeyJwe {
  readonly jwe: Jwe;
  readonly name: string;
  readonly identity: KeyIdentity;
  /** The plaintext is a public key or a certificate. */
  readonly isPublic: boolean;
  /** The ID token that it was made for. `assertionId` is that token's `jti`. */
  readonly context: AssertionContext;
  /** The RFC 7638 thumbprint of the key that opens it. */
  readonly recipientId: string;
}

export function keyJweClaims({
  name,
  identity: { id, type, version },
  isPublic,
  context: { issuer: iss, audience: aud, subject: sub, assertionId: jti },
}: Omit<KeyJwe, 'jwe' | 'recipientId'>): JweClaims {
  const claims = { stuck: FORMAT, iss, aud, sub, jti, name, id, type, version };
  return isPublic ? { ...claims, public: true } : claims;
}

export function readKeyJwe(compact: unknown): KeyJwe {
  const jwe = parseJwe(compact);
  const { stuck, version } = jwe.header;
  if (typeof stuck !== 'number') throw badJwe('its header has no stuck');
  if (stuck !== FORMAT) {
    throw new StuckError(
      'ERR_STUCK_FORMAT_VERSION',
      `A key in the ID token has format ${stuck}, and this release reads ${FORMAT}. Upgrade saml-stuck.`,
    );
  }
  const text = (member: string): string => {
    const value = jwe.header[member];
    if (typeof value === 'string' && value !== '') return value;
    throw badJwe(`its header has no ${member}`);
  };
  if (!KEY_ID.test(text('id'))) throw badJwe('id must be 1 to 128 base64url characters');
  if (typeof version !== 'number' || !KEY_VERSION.test(String(version)))
    throw badJwe('version must be a number from 1');
  return {
    jwe,
    name: text('name'),
    identity: { id: text('id'), version, type: parseKeyType(text('type')) },
    isPublic: jwe.header.public === true,
    context: {
      issuer: text('iss'),
      audience: text('aud'),
      subject: text('sub'),
      assertionId: text('jti'),
    },
    recipientId: text('kid'),
  };
}

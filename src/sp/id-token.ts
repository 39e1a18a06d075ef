import { createPublicKey, type KeyObject, type X509Certificate } from 'node:crypto';
import { quote, StuckError } from '../errors';
import { badJwe, decryptJwe } from '../format/jwe';
import { KEYS_CLAIM, readKeyJwe, type KeyJwe } from '../format/key-jwe';
import type { AssertionFacts } from '../format/read-assertion';
import { parseCertificate } from '../input/certificate';
import { checkLimit, resolveLimits, type Limits } from '../limits';
import { checkOptionNames, isText } from '../options';
import { toWrappedKeys, type WrappedKeys } from './extract';
import type { Key } from './key';
import { Keys } from './keys';
import { publicKey, secretKey } from './open-key';
import { readUnwrapKeys, type UnwrapKey, type UnwrapKeyInput } from './unwrap-key';

/** The claims of an ID token whose signature, issuer, audience, nonce and expiry have been checked. */
export interface VerifiedIdToken {
  readonly iss?: unknown;
  readonly sub?: unknown;
  readonly aud?: unknown;
  readonly jti?: unknown;
  readonly stuck_keys?: unknown;
}

export interface IdTokenOptions {
  /** The private half of the client's registered encryption key, or several during a rollover. */
  privateKey: UnwrapKeyInput | readonly UnwrapKeyInput[];
  /** The client id. By default, any audience of the ID token, which your OpenID library has checked. */
  audience?: string;
  /** `maxKeys` and `maxMessageBytes` bound the claim. */
  limits?: Partial<Limits>;
}

interface Opening {
  readonly keys: readonly UnwrapKey[];
  readonly audience?: string;
  readonly limits: Limits;
}

/**
 * Opens the keys of an OpenID Connect login. It checks no signature, so give it only what your
 * OpenID library has verified, such as openid-client's `tokens.claims()`.
 */
export async function unwrapIdTokenKeys(
  claims: VerifiedIdToken | undefined,
  options: IdTokenOptions,
): Promise<Keys> {
  checkOptionNames(options, ['privateKey', 'audience', 'limits'], 'unwrapIdTokenKeys');
  return openJwes(extractJwes(claims), {
    keys: readUnwrapKeys(options.privateKey, 'privateKey'),
    audience: options.audience,
    limits: resolveLimits(options.limits),
  });
}

/** Takes the keys out of a verified ID token without opening them. */
export function extractJwes(claims: VerifiedIdToken | undefined): WrappedKeys {
  const { iss, sub, aud, jti, [KEYS_CLAIM]: jwes = [] } = claims ?? {};
  const audiences = [aud].flat();
  if (!isText(iss) || !isText(sub) || !audiences.every(isText)) {
    throw new StuckError(
      'ERR_STUCK_UNSIGNED',
      'Keys are read only from the claims of a verified ID token, with its iss, sub and aud. ' +
        'Pass them as your OpenID library returned them, and not the token itself or userinfo.',
    );
  }
  if (!Array.isArray(jwes) || !jwes.every(isText))
    throw badJwe(`${KEYS_CLAIM} is not an array of JWEs`);
  const facts = { issuer: iss, subject: sub, audiences, assertionId: isText(jti) ? jti : '' };
  return { ...toWrappedKeys(facts, []), jwes: [...jwes] };
}

export function openJwes(wrapped: WrappedKeys, { keys: ours, audience, limits }: Opening): Keys {
  const found = readJwes(wrapped, limits);
  // Every check that needs no private key comes before the first that does.
  for (const each of found) checkBinding(each, wrapped, audience);
  checkDistinct(found);
  const addressed = found.map((each) => [each, privateKeyFor(each, ours)] as const);
  const keys = addressed.map(([each, privateKey]) => openJwe(each, privateKey));
  return new Keys(keys, () => wrapped);
}

export function readJwes({ jwes = [] }: WrappedKeys, limits: Limits): KeyJwe[] {
  checkLimit(limits, 'maxKeys', jwes.length, 'The number of keys in the ID token');
  const size = jwes.reduce((sum, { length }) => sum + length, 0);
  checkLimit(limits, 'maxMessageBytes', size, `The size of ${KEYS_CLAIM}`);
  return jwes.map(readKeyJwe);
}

/** The tag covers the header, so a JWE that passes this and then opens was made for this very token. */
function checkBinding({ name, context }: KeyJwe, token: AssertionFacts, audience?: string): void {
  const allowed = token.audiences.filter((each) => each === (audience ?? each));
  if (!allowed.includes(context.audience)) {
    throw new StuckError(
      'ERR_STUCK_AUDIENCE',
      `The key ${quote(name)} is addressed to ${quote(context.audience)}, ` +
        `not to ${quote(audience ?? token.audiences.join(', '))}.`,
    );
  }
  const claims = { issuer: 'iss', subject: 'sub', assertionId: 'jti' } as const;
  for (const [fact, claim] of Object.entries(claims) as [keyof typeof claims, string][]) {
    if (context[fact] === token[fact]) continue;
    throw new StuckError(
      'ERR_STUCK_CONFIRMATION',
      `The key ${quote(name)} was copied from another ID token: its ${claim} is not this token's.`,
    );
  }
}

function checkDistinct(found: readonly KeyJwe[]): void {
  for (const [index, { name, identity }] of found.entries()) {
    for (const earlier of found.slice(0, index).filter((each) => each.name === name)) {
      if (earlier.identity.id !== identity.id)
        throw badJwe(`two different keys are named ${quote(name)}`);
      if (earlier.identity.version === identity.version)
        throw badJwe(`version ${identity.version} of ${quote(name)} comes twice`);
    }
  }
}

function privateKeyFor({ name, recipientId }: KeyJwe, ours: readonly UnwrapKey[]): KeyObject {
  const own = ours.find(({ id }) => id === recipientId);
  if (!own) {
    throw new StuckError(
      'ERR_STUCK_WRONG_RECIPIENT',
      `The key ${quote(name)} is encrypted for ${quote(recipientId)}, and this client holds ` +
        `${ours.map(({ id }) => id).join(', ') || 'no private key'}. Give the client the private ` +
        'half of the encryption key that it has registered at the broker.',
    );
  }
  if (!own.token) return own.key;
  throw new StuckError(
    'ERR_STUCK_ALGORITHM',
    'A private key in a PKCS#11 token cannot open the keys of an ID token. Use SAML, or a key in software.',
  );
}

function openJwe({ jwe, name, identity, isPublic }: KeyJwe, privateKey: KeyObject): Key {
  const bytes = decryptJwe(jwe, privateKey);
  if (!isPublic) return secretKey(name, identity, bytes);
  return publicKey(name, { kind: 'public', identity, key: parsePublic(bytes, identity.type) });
}

function parsePublic(der: Buffer, type: string): KeyObject | X509Certificate {
  try {
    return type === 'x509'
      ? parseCertificate(der)
      : createPublicKey({ key: der, format: 'der', type: 'spki' });
  } catch {
    throw badJwe('it holds no public key or certificate');
  }
}

import { createHash, createPublicKey, type KeyObject } from 'node:crypto';
import { quote, StuckError } from '../errors';
import { xWingHalf } from '../input/x-wing-key';
import type { AnyWrapping, PostQuantumRecipient, Recipient } from './carried-key';
import { curveOf } from './curves';
import { xWingPublicKey } from './x-wing';

export const MIN_RSA_BITS = 2048;

/** The wrappings that each kind of key can take. The first is its default. */
const WRAPPINGS_BY_KIND: Partial<Record<string, readonly [AnyWrapping, ...AnyWrapping[]]>> = {
  rsa: ['rsa-oaep-mgf1p', 'rsa-oaep-sha256', 'rsa-oaep-sha384', 'rsa-oaep-sha512'],
  ec: ['ecdh-es'],
  secret: ['aes-kw'],
  'x-wing': ['hpke-x-wing'],
};

/** Checks that keys can safely be wrapped for `key`. `source` names it in a message. */
export function createRecipient(key: KeyObject, source: string, wanted?: AnyWrapping): Recipient {
  const possible = wrappingsFor(key, source);
  const wrapping = wanted ?? possible[0];
  if (!possible.includes(wrapping)) {
    throw new StuckError(
      'ERR_STUCK_ALGORITHM',
      `${source} cannot take the wrapping ${quote(wrapping)}. Use ${possible.join(' or ')}.`,
    );
  }
  if (wrapping === 'hpke-x-wing')
    throw new StuckError('ERR_STUCK_ALGORITHM', `${source} cannot be a post-quantum key.`);
  return { id: thumbprint(key), key, wrapping };
}

export function postQuantumRecipient(key: KeyObject): PostQuantumRecipient {
  return { id: thumbprint(key), key, wrapping: 'hpke-x-wing' };
}

/** The wrappings that `key` can take. Throws for a key that is too weak, or can only sign. */
export function wrappingsFor(
  key: KeyObject,
  source: string,
): readonly [AnyWrapping, ...AnyWrapping[]] {
  const kind = xWingHalf(key) ? 'x-wing' : (key.asymmetricKeyType ?? 'secret');
  const possible = WRAPPINGS_BY_KIND[kind];
  const refuse = (reason: string): StuckError =>
    new StuckError('ERR_STUCK_ALGORITHM', `${source} ${reason}.`);

  if (!possible) throw refuse(`is of type ${kind}, which cannot receive keys. Use RSA or EC`);
  const bits = key.asymmetricKeyDetails?.modulusLength ?? 0;
  if (kind === 'rsa' && bits < MIN_RSA_BITS) {
    throw refuse(`is a ${bits}-bit RSA key. Use ${MIN_RSA_BITS} bits or more`);
  }
  if (kind === 'ec') curveOf(key);
  if (kind === 'secret' && ![16, 24, 32].includes(key.symmetricKeySize ?? 0)) {
    throw refuse(`has ${key.symmetricKeySize ?? 0} bytes. An AES key has 16, 24 or 32`);
  }
  return possible;
}

/** The RFC 7638 thumbprint, with SHA-256 and in base64url. A key pair's halves share one. */
export function thumbprint(key: KeyObject): string {
  // JOSE has no form for it yet.
  if (xWingHalf(key))
    return createHash('sha256').update(xWingPublicKey(key).export()).digest('base64url');
  const shown = key.type === 'private' ? createPublicKey(key) : key;
  const { crv, e, k, kty, n, x, y } = shown.export({ format: 'jwk' });
  // §3.2: the required members in lexicographic order. JSON drops those that a type lacks.
  const members = JSON.stringify({ crv, e, k, kty, n, x, y });
  return createHash('sha256').update(members).digest('base64url');
}

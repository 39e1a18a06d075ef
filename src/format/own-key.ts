import type { KeyObject } from 'node:crypto';
import { StuckError } from '../errors';
import { xWingHalf } from '../input/x-wing-key';
import type { AnyTransport } from './carried-key';
import type { AddressedKey } from './read-transport';
import type { TokenKey } from './token-key';

/** A key of ours that opens wrapped keys. */
export interface UnwrapKey {
  /** Its RFC 7638 thumbprint. */
  readonly id: string;
  /** With a token, only the public half. */
  readonly key: KeyObject;
  readonly token?: TokenKey;
}

const THUMBPRINT = /^[\w-]{43}$/;

/** Those of our keys that `addressed` may be for. It costs no private-key operation. */
export function candidatesFor(addressed: AddressedKey, ours: readonly UnwrapKey[]): UnwrapKey[] {
  const { recipientId = '', wrapped } = addressed;
  // Another issuer may name the recipient's key in any way, or not at all.
  const named = THUMBPRINT.test(recipientId) ? ours.filter(({ id }) => id === recipientId) : ours;
  return named.filter(({ key }) => suits(key, wrapped.transport));
}

function suits(key: KeyObject, transport: AnyTransport): boolean {
  switch (transport.method) {
    case 'rsa-oaep':
      return key.asymmetricKeyType === 'rsa';
    case 'hpke-x-wing':
      return xWingHalf(key) === 'private';
    case 'aes-kw':
      return key.symmetricKeySize === transport.kekBytes;
    case 'ecdh-es':
      return (
        key.asymmetricKeyDetails?.namedCurve ===
        transport.ephemeralKey.asymmetricKeyDetails?.namedCurve
      );
  }
}

/** The result of the first attempt that opens. A token's own trouble is not passed over. */
export async function firstThatOpens<T>(
  attempts: readonly (() => T | Promise<T>)[],
): Promise<T | undefined> {
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (error) {
      const code = error instanceof StuckError ? error.code : 'ERR_STUCK_UNWRAP';
      if (code !== 'ERR_STUCK_UNWRAP' && code !== 'ERR_STUCK_CONFIRMATION') throw error;
    }
  }
  return undefined;
}

// Long-term private keys stay in the broker's thread, or in their token. A package knows only their names.
import { createPublicKey, KeyObject } from 'node:crypto';
import { quote, StuckError, toStuckError } from '../../errors';
import { isTokenKey, type TokenKey } from '../../format/token-key';
import { signInSoftware } from '../../xml/signer';
import type { Algorithms } from '../services/algorithms';
import type { OutsideRequest } from '../services/basic';
import { agree, scalarOf } from '../services/curves';
import { decryptWith, signatureFor } from '../services/public-key';

export type LongTermKey = KeyObject | TokenKey;

/** As a SubjectPublicKeyInfo in hex. */
export function publicHalf(key: LongTermKey): string {
  const publicKey = isTokenKey(key) ? key.publicKey : createPublicKey(key);
  return publicKey.export({ type: 'spki', format: 'der' }).toString('hex');
}

/** Gives the result in hex. */
export async function useKey(
  key: LongTermKey,
  request: Exclude<OutsideRequest, { name: 'isRevoked' }>,
  algorithms: Algorithms,
): Promise<string> {
  const data = Buffer.from(request.data, 'hex');
  try {
    if (request.name === 'sign') {
      const type = isTokenKey(key) ? key.publicKey : key;
      const algorithm = signatureFor(type, algorithms.signature, request.algorithm);
      const signature = isTokenKey(key)
        ? key.sign(algorithm, data)
        : signInSoftware(key, algorithm, data);
      return Buffer.from(await signature).toString('hex');
    }
    if (!(key instanceof KeyObject)) {
      const message = `A key in a token can only sign, and the package wants to ${request.name} with ${quote(request.key)}. Give that key as a file.`;
      throw new StuckError('ERR_STUCK_ALGORITHM', message);
    }
    const result =
      request.name === 'decrypt'
        ? decryptWith(key, data)
        : agree(request.curve, data, scalarOf(key));
    return result.toString('hex');
  } catch (error) {
    throw toStuckError(
      error,
      'ERR_STUCK_PROTOCOL',
      `The key ${quote(request.key)} could not ${request.name}`,
    );
  }
}

import { quote, StuckError } from '../errors';
import type { Recipient } from '../format/carried-key';
import type { KeyringCore } from './core';
import { wrapJweWith } from './provider';

const BINDING = Buffer.from('A key that is never stored');

/**
 * Has each provider make a JWE of a throwaway key, so that one that cannot is refused before any
 * login needs it. `purpose` ends the sentence "The provider X cannot deliver keys…".
 */
export async function checkJweProviders(
  { masters }: Pick<KeyringCore, 'masters'>,
  recipient: Recipient,
  purpose: string,
): Promise<void> {
  for (const { provider } of masters) {
    const { sealed } = await provider.generate('aes-256', BINDING);
    try {
      await wrapJweWith(provider, { type: 'aes-256', sealed, binding: BINDING }, recipient, {});
    } catch (cause) {
      if (!(cause instanceof StuckError) || cause.code !== 'ERR_STUCK_ALGORITHM') throw cause;
      const message = `The provider ${quote(provider.name)} cannot deliver keys ${purpose}. ${cause.message}`;
      throw new StuckError('ERR_STUCK_ALGORITHM', message, { cause });
    }
  }
}

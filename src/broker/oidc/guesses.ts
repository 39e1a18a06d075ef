// Limits the guesses at a client's secret. To refuse by client or by address would let a stranger lock the client
// out. So once the limit is reached, each try costs one of that client's codes, which only a login brings.
import { quote } from '../../errors';
import type { Site } from '../site';
import type { Codes } from './codes';

/** 128 bits in hex. */
const ADVISED_LENGTH = 32;

/** One minute of one client, on this node. */
interface Minute {
  readonly at: number;
  wrong: number;
  readonly usedCodes: Set<string>;
}

/** Gives a function that says whether a secret is right, or else that it may not be tried. */
export function guessLimiter(
  codes: Codes,
  perMinute: number,
): (clientId: string, code: unknown, isRight: boolean) => Promise<boolean | 'limited'> {
  const minutes = new Map<string, Minute>();
  return async (clientId, code, isRight) => {
    const [at, known] = [Math.floor(Date.now() / 60_000), minutes.get(clientId)];
    const minute = known?.at === at ? known : { at, wrong: 0, usedCodes: new Set<string>() };
    minutes.set(clientId, minute);
    if (minute.wrong >= perMinute) {
      const isLive = typeof code === 'string' && (await codes.isLive(code, clientId));
      if (!isLive || minute.usedCodes.has(code)) return 'limited';
      minute.usedCodes.add(code);
    }
    if (!isRight) minute.wrong++;
    return isRight;
  };
}

export function warnOfShortSecrets(
  log: Site['log'],
  declared: readonly { clientId?: string; clientSecret?: string }[],
): void {
  for (const { clientId, clientSecret } of declared) {
    if (clientSecret === undefined || clientSecret.length >= ADVISED_LENGTH) continue;
    const message = `The clientSecret of ${quote(clientId)} has fewer than ${ADVISED_LENGTH} characters, so it may be guessed. Make one with openssl rand -hex 32.`;
    log({ level: 'warn', event: 'short secret', message });
  }
}

import { isTextList } from '../options';
import type { Vocabulary, XmlElement } from '../xml/tree';

/** An assertion's limit on the assertions that are issued on the strength of it (SAML Core §2.5.1.6). */
export interface ProxyRestriction {
  /** How many more assertions may follow in a chain. `undefined` is no limit. */
  readonly count: number | undefined;
  /** Whom they may be for. An empty list is no limit. */
  readonly audiences: readonly string[];
}

/** The schema has no bound on a count, but many readers keep it in 32 bits. A lower one is only stricter. */
export const MAX_PROXY_COUNT = 2 ** 31 - 1;

export function writeProxyRestriction(
  { count, audiences }: ProxyRestriction,
  saml: Vocabulary,
): XmlElement {
  return saml(
    'ProxyRestriction',
    { Count: count === undefined ? undefined : String(Math.min(count, MAX_PROXY_COUNT)) },
    ...audiences.map((audience) => saml('Audience', {}, audience)),
  );
}

/** Whether a host has given one that can be written. */
export function isProxyRestriction(given: unknown): given is ProxyRestriction {
  const { count = 0, audiences } = Object(given) as Partial<ProxyRestriction>;
  return Number.isInteger(count) && count >= 0 && isTextList(audiences);
}

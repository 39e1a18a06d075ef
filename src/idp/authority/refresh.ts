import type { Issuer } from '../issuer';
import { text } from '../../xml/tree';
import { StuckError } from '../../errors';
import { LiveLogins, type LiveLogin } from '../live-logins';
import { metadataOf } from '../service-provider';
import { createRegistry, type Registry } from '../sso/registry';
import { participantLists } from '../sso/site';
import type { RefreshOptions } from './options';
import type { Query } from './query';
import type { Requester } from './requester';

const MAX_AGE_MS = 8 * 3_600_000;
export const REFRESH_OPTION = "attributeAuthority's refresh.serviceProviders";

/** Checks the queries that claim to continue a login. */
export class Refreshes {
  readonly #issuer: Issuer;
  readonly #logins: LiveLogins;
  readonly #findSp: Registry;

  /** From now on, `issuer` records its logins. */
  constructor(issuer: Issuer, options: RefreshOptions<object>, userId: (user: object) => unknown) {
    const { serviceProviders, maxAgeMs = MAX_AGE_MS, sessionId } = options;
    const key = issuer.core.subkey('live logins');
    this.#issuer = issuer;
    this.#findSp = createRegistry(serviceProviders, REFRESH_OPTION);
    this.#logins = issuer.liveLogins = new LiveLogins(issuer, key, { maxAgeMs, sessionId, userId });
  }

  /** An SP with no signing certificate signs with the key that opened the login's keys. */
  async findRequester(entityId: string): Promise<Requester> {
    const sp = await this.#findSp(entityId);
    const { signingCertificates, encryptionCertificates } = metadataOf(sp);
    const signingKeys =
      signingCertificates.length > 0
        ? signingCertificates
        : encryptionCertificates.map(({ certificate }) => certificate);
    return { entityId, audience: entityId, sp, signingKeys };
  }

  /** The login, if it was this SP's, for this subject, and has not expired or been logged out. */
  async findLogin(
    { nameId, continues = '' }: Query,
    audience: string,
  ): Promise<LiveLogin | undefined> {
    const subject = text(nameId);
    const login = await this.#logins.find({ audience, subject, assertionId: continues });
    if (login?.participants === undefined) return login;
    const participants = await participantLists(this.#issuer).get(login.participants);
    const isListed = participants?.some(
      (each) =>
        each.entityId === audience &&
        each.nameId.value === subject &&
        each.sessionIndexes.includes(login.told.sessionIndex),
    );
    return isListed ? login : undefined;
  }
}

export function notLive(): StuckError {
  return new StuckError(
    'ERR_STUCK_LOGIN_UNKNOWN',
    'The query continues a login that has ended, or that was not for this SP and subject.',
  );
}

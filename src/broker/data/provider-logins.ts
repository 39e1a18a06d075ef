import { indexesAgree, qualifiersAgree } from '../../format/logout-match';
import { holdFor } from '../../store/per-user';
import { digest, StateRecords, type StateOwner } from '../../store/state-records';
import type { Login } from '../accounts/rules';
import type { ProviderLogout, ProviderSession } from '../services/service';

/** Applications stay logged in after the broker's session has expired, and `sso` remembers them for this long. */
const KEPT_LONGER_MS = 24 * 3_600_000;

/** One of our logins that came from a provider's session. */
export interface ProviderLogin extends Pick<Login, 'id' | 'account'> {
  /** A digest of the cookie that names its browser. */
  readonly browser: string | undefined;
  readonly qualifiers: ProviderSession['qualifiers'];
  /** A digest of the provider's id for its session. */
  readonly sessionId: string | undefined;
  readonly until: number;
}

/** Finds our logins by the provider's names for them, as its logout may come without the browser's cookies. */
export class ProviderLogins {
  readonly #lists: StateRecords<readonly ProviderLogin[]>;

  constructor(owner: StateOwner) {
    this.#lists = new StateRecords(owner, 'broker-provider-login');
  }

  /** Gives the logins beyond `max` that had to give way. The caller must end them, as no logout could. */
  async add(
    { id, account, service, expiresAt }: Login,
    { user, id: providerId, qualifiers }: ProviderSession,
    { browser, max }: { browser: string | undefined; max: number },
  ): Promise<readonly ProviderLogin[]> {
    const [name, until] = [digest(service, user), expiresAt + KEPT_LONGER_MS];
    const sessionId = providerId?.trim() ? digest(providerId.trim()) : undefined;
    const added = { id, account, browser, qualifiers, sessionId, until };
    let all: readonly ProviderLogin[] = [];
    const lastUntil = (): number => Math.max(...all.map((each) => each.until));
    await this.#lists.update(name, (before = []) => {
      all = [added, ...before.filter((each) => each.until > Date.now())];
      return { value: all.slice(0, max), expiresAt: lastUntil() };
    });
    // A provider may give a new name at each login.
    await holdFor(account, this.#lists.placeOf(name), lastUntil(), 2 * max);
    return all.slice(max);
  }

  /** SAML Core §3.7.3.1: the user's logins that are listed or have no id. With no list, all. */
  async namedBy(
    service: string,
    { user, sessionIds = [], qualifiers = {} }: ProviderLogout,
  ): Promise<readonly ProviderLogin[]> {
    const listed = sessionIds.map((each) => digest(each.trim()));
    const logins = (await this.#lists.get(digest(service, user))) ?? [];
    return logins.filter(
      (each) =>
        qualifiersAgree(qualifiers, each.qualifiers ?? {}) &&
        indexesAgree(listed, [each.sessionId]),
    );
  }
}

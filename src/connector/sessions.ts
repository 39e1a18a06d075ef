import { StuckError } from '../errors';
import { qualifiersAgree } from '../format/logout-match';
import { newSecret } from '../http/cookies';
import type { HttpRequest, HttpResponse } from '../http/messages';
import { SealedState } from '../http/sealed-state';
import type { Qualifiers } from '../sp/strategy/name-id';
import { digest, StateRecords } from '../store/state-records';
import type { Config } from './options';
import type { Login, LoginName, LogoutRequest } from './protocol';

const COOKIE = 'session';
/** The provider's session may outlast ours, and a logout must still be able to end it. */
const NAME_KEPT_LONGER_MS = 24 * 3_600_000;
const MAX_ENDINGS_PER_USER = 256;

/** When a request arrived, and whose name it had. Older records hold only a time. */
type Endings = number | readonly Ending[];
type Ending = Qualifiers & {
  readonly at: number;
  /** A digest of the session index. Without one, all of the user's sessions ended. */
  readonly index?: string;
};

interface Session<Known> {
  readonly login: Known;
  readonly startedAt?: number;
}

/** Logins, each sealed under its cookie. The cookie holds nothing else. */
export class Sessions {
  readonly #config: Config;
  readonly #logins: SealedState<Session<Login>>;
  readonly #names: SealedState<Session<LoginName>>;
  /** When the provider ended a user's session, or all of them. Its cross-site POST brings no cookie. */
  readonly #ended: StateRecords<Endings>;

  constructor(config: Config) {
    this.#config = config;
    this.#logins = new SealedState(config, 'connector-session');
    this.#names = new SealedState(config, 'connector-session-name');
    this.#ended = new StateRecords(config, 'connector-session-ended');
  }

  async find(req: HttpRequest): Promise<Login | undefined> {
    const session = (await this.#logins.get(this.#secretOf(req)))?.value;
    return session && !(await this.#wasEnded(session)) ? session.login : undefined;
  }

  async start(req: HttpRequest, res: HttpResponse, login: Login): Promise<void> {
    const { cookies, sessionMaxAgeMs, maxSessionsPerUser } = this.#config;
    const [secret, startedAt] = [newSecret(), Date.now()];
    const lifetimeMs = Math.min(sessionMaxAgeMs, (login.expiresAt ?? Infinity) - startedAt);
    if (lifetimeMs <= 0)
      throw new StuckError(
        'ERR_STUCK_EXPIRED',
        'The provider says that this session is over already. Check both clocks.',
      );
    const { nameId, handle } = login;
    const holder = { user: nameId, max: maxSessionsPerUser };
    const keptMs = lifetimeMs + NAME_KEPT_LONGER_MS;
    await this.#take(req);
    await this.#logins.add(secret, { login, startedAt }, lifetimeMs, holder);
    await this.#names.add(secret, { login: { nameId, handle }, startedAt }, keptMs, holder);
    cookies.set(res, COOKIE, secret, keptMs);
  }

  /** Gives the login to end at the provider, or `lost` if the browser had one that is no longer known. */
  async end(req: HttpRequest, res: HttpResponse): Promise<LoginName | 'lost' | undefined> {
    const session = await this.#take(req);
    this.#config.cookies.clear(res, COOKIE);
    if (!session) return this.#secretOf(req) === undefined ? undefined : 'lost';
    return (await this.#wasEnded(session)) ? undefined : session.login;
  }

  /** SAML Core §3.7.3.1: the user's sessions that are listed or have no index. With no list, all. */
  async endNamed({ nameId, qualifiers, sessionIndexes }: LogoutRequest): Promise<void> {
    const [at, keptMs] = [Date.now(), this.#config.sessionMaxAgeMs + NAME_KEPT_LONGER_MS];
    const indexes = sessionIndexes.map((index) => digest(nameId, index));
    const added = (indexes.length > 0 ? indexes : [undefined]).map((index) => ({
      ...qualifiers,
      at,
      index,
    }));
    await this.#ended.update(digest(nameId), (before) => {
      const live = toList(before).filter((each) => each.at + keptMs > at);
      return { value: bounded([...added, ...live]), expiresAt: at + keptMs };
    });
  }

  async #wasEnded({ login, startedAt = 0 }: Session<LoginName>): Promise<boolean> {
    if (!this.#config.protocol.readLogoutRequest) return false;
    const {
      nameId,
      handle: { sessionIndex = '' },
    } = login;
    const index = digest(nameId, sessionIndex.trim());
    // An earlier version gave each index a record of its own, named as it was sent.
    const endings = await Promise.all(
      [digest(nameId), digest(nameId, sessionIndex)].map((name) => this.#ended.get(name)),
    );
    return endings
      .flatMap(toList)
      .filter((ending) => !sessionIndex.trim() || (ending.index ?? index) === index)
      .some((ending) => ending.at >= startedAt && qualifiersAgree(ending, login.handle));
  }

  async #take(req: HttpRequest): Promise<Session<LoginName> | undefined> {
    const session = await this.#logins.take(this.#secretOf(req));
    return ((await this.#names.take(this.#secretOf(req))) ?? session)?.value;
  }

  #secretOf(req: HttpRequest): string | undefined {
    return this.#config.cookies.read(req).get(COOKIE);
  }
}

/** The oldest endings merge into one that ends every session before it, so that none comes back. */
function bounded(endings: readonly Ending[]): readonly Ending[] {
  const surplus = endings.slice(MAX_ENDINGS_PER_USER);
  if (surplus.length === 0) return endings;
  const at = surplus.reduce((last, each) => Math.max(last, each.at), 0);
  return [...endings.slice(0, MAX_ENDINGS_PER_USER), { at }];
}

function toList(endings: Endings = []): readonly Ending[] {
  return typeof endings === 'number' ? [{ at: endings }] : endings;
}

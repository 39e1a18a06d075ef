import { callHost } from '../callback';
import { messageOf, StuckError } from '../errors';
import { SealedState } from '../http/sealed-state';
import { budget } from '../store/rate-limit';
import { digest, isFull, type StateOwner } from '../store/state-records';
import { warn } from '../warn';
import type { IssuedLogin, Login } from './login';
import type { PlannedKey } from './plan';
import type { Decision } from './policy';
import type { ContinuedLogin } from './release-rule';
import { metadataOf } from './service-provider';

/** What the IdP remembers of a login, so that a query can continue it. */
export interface LiveLogin {
  readonly told: ContinuedLogin;
  /** `identify` of each key that the login was given. */
  readonly keys: readonly string[];
  /** Of a login by `sso`: its browser's list of participants, which a logout removes. */
  readonly participants?: string;
}

/** Which login: a query must match all three. */
interface LoginName {
  readonly audience: string;
  readonly subject: string;
  readonly assertionId: string;
}

interface Options {
  readonly maxAgeMs: number;
  readonly userId: (user: object) => unknown;
  readonly sessionId?: (user: object) => unknown;
}

/** The logins that delivered keys, in the store, so that any node can check a refresh. Nothing extends one. */
export class LiveLogins {
  readonly #records: SealedState<LiveLogin>;
  readonly #options: Options;

  constructor(owner: StateOwner, key: Buffer, options: Options) {
    this.#records = new SealedState(owner, 'live-login', key);
    this.#options = options;
  }

  /** A full store fails no login. That login only cannot be continued. */
  async add(
    { sp, user, authentication }: Pick<Login, 'sp' | 'user' | 'authentication'>,
    decision: Decision,
    { nameId, assertionId, sessionIndex, sessionEndsAt = Infinity, keyNames }: IssuedLogin,
    bySso?: { readonly participants: string; readonly user: string | undefined },
  ): Promise<void> {
    const keys = decision.keys.filter(({ name }) => keyNames?.includes(name));
    const lifetimeMs = Math.min(this.#options.maxAgeMs, sessionEndsAt - Date.now());
    if (keys.length === 0 || !assertionId || !(lifetimeMs > 0)) return;
    const [audience, subject] = [metadataOf(sp).entityId, nameId.value];
    const sessionId = await callHost('sessionId', () => this.#options.sessionId?.(user));
    if (sessionId !== undefined && typeof sessionId !== 'string')
      throw new StuckError('ERR_STUCK_OPTION', 'refresh.sessionId must return a string.');
    const told = { sessionId, sessionIndex, contextClass: authentication?.contextClass };
    const login = { told, keys: keys.map(identify), participants: bySso?.participants };
    // The subject comes last, since a transient one is new at each login and bounds nothing.
    const userId = bySso?.user ?? (await callHost('userId', () => this.#options.userId(user)));
    const holder = ['string', 'number', 'bigint'].includes(typeof userId) ? userId : subject;
    await this.#records
      .add(nameOf({ audience, subject, assertionId }), login, lifetimeMs, {
        user: digest(audience, String(holder)),
      })
      .catch(warnIfFull);
  }

  async find(name: LoginName): Promise<LiveLogin | undefined> {
    return (await this.#records.get(nameOf(name)))?.value;
  }
}

const mayWarn = budget(1);

/** For a record that only a refresh needs. Any failure but a full store is thrown again. */
export function warnIfFull(error: unknown): undefined {
  if (!isFull(error)) throw error;
  if (mayWarn())
    warn('STUCK_LOGIN_NOT_RECORDED', `A login cannot be refreshed. ${messageOf(error)}`);
}

/** Whether the login was given this very key, on the same terms. */
export function wasGiven(login: LiveLogin, key: PlannedKey): boolean {
  return login.keys.includes(identify(key));
}

function identify({ name, owner, app, versions, publicOnly, forDevices }: PlannedKey): string {
  return digest(JSON.stringify([name, owner, app, versions, publicOnly, forDevices]));
}

function nameOf({ audience, subject, assertionId }: LoginName): string {
  return JSON.stringify([audience, subject, assertionId]);
}

import { StuckError } from '../errors';
import type { KeyringCore } from '../keyring/core';
import type { Limits } from '../limits';
import type { StateStore } from '../store/state-store';
import type { Signer } from '../xml/signer';
import type { LiveLogins } from './live-logins';
import { issueLogin, type Authority, type IssuedLogin, type Login } from './login';
import { decide, type Decision, type Policy } from './policy';
import type { ReleaseContext } from './release-rule';
import { metadataOf } from './service-provider';

export type { IssuedLogin, Login } from './login';

/** The inside of an IdP from `withKeys`, for the middleware that serves it. */
export class Issuer {
  readonly entityId: string;
  readonly signer: Signer;
  readonly limits: Limits;
  readonly core: KeyringCore;
  readonly state: StateStore;
  readonly generateId: () => string;
  /** Set by an attribute authority that allows `refresh`. Logins are recorded only then. */
  liveLogins?: LiveLogins;
  readonly #authority: Authority;
  readonly #policy: Policy<object>;

  constructor(authority: Authority, policy: Policy<object>) {
    this.entityId = authority.settings.metadata.entityId;
    this.signer = authority.signer;
    this.limits = authority.limits;
    this.core = authority.core;
    this.state = authority.core.store.state;
    this.generateId = authority.settings.generateId;
    this.#authority = authority;
    this.#policy = policy;
  }

  /** Asks the host's policy. A refusal goes into the audit log. */
  async decide({ user, sp, request }: Pick<Login, 'user' | 'sp' | 'request'>): Promise<Decision> {
    const audience = metadataOf(sp).entityId;
    try {
      return await decide(this.core, this.#policy, {
        user,
        audience,
        sp,
        request,
        via: 'login',
      });
    } catch (error) {
      if (error instanceof StuckError) await this.recordRefusal(user, audience, error);
      throw error;
    }
  }

  /** Writes to the audit log that a user who is logged in was refused at an SP. */
  recordRefusal(
    user: object,
    audience: string,
    { code }: StuckError,
    account?: string,
  ): Promise<void> {
    const { email } = user as { email?: unknown };
    const subject = typeof email === 'string' ? email : undefined;
    return this.core.journal.recordRefusal({ via: 'login', audience, subject, account, code });
  }

  /** Asks the release rule alone. A query gets no attributes, which would travel in the clear. */
  async planKeys(context: ReleaseContext<object>): Promise<Decision['keys']> {
    return (await decide(this.core, { release: this.#policy.release }, context)).keys;
  }

  async login(login: Login, decision?: Decision): Promise<IssuedLogin> {
    return issueLogin(this.#authority, login, decision ?? (await this.decide(login)));
  }
}

export const issuers = new WeakMap<object, Issuer>();

export function issuerOf(idp: object): Issuer {
  const issuer = issuers.get(idp);
  if (issuer) return issuer;
  throw new StuckError('ERR_STUCK_OPTION', 'The IdP must be the one that withKeys() returned.');
}

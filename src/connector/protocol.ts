import type { Limits } from '../limits';
import type { Departure, Pending, Attributes } from '../sp/flows/flow';
import type { WrappedKeys } from '../sp/extract';
import type { Keys } from '../sp/keys';
import type { Refresh } from '../sp/session/options';
import type { Outgoing } from '../sp/strategy/bindings';
import type { LoginState } from '../sp/strategy/login-state';
import type { Qualifiers } from '../sp/strategy/name-id';

/** A login as it rests in the store. */
export interface Login {
  readonly nameId: string;
  readonly attributes: Attributes;
  readonly keys?: WrappedKeys;
  /** When the provider wants the session to end. */
  readonly expiresAt?: number;
  /** What the provider needs to hear again at logout. */
  readonly handle: Readonly<Record<string, string | undefined>>;
}

/** All that it takes to end a login at the provider. */
export type LoginName = Pick<Login, 'nameId' | 'handle'>;

/** The provider's request to end a session, once it is checked. */
export interface LogoutRequest {
  readonly nameId: string;
  readonly qualifiers: Qualifiers;
  readonly sessionIndexes: readonly string[];
  /** Nothing if the provider has no endpoint for it. */
  readonly answer: Outgoing | undefined;
}

/** One federation protocol: the paper's platform-specific module (SkIDentity §3.3). */
export interface Protocol {
  readonly issuer: string;
  /** Below the base URL. */
  readonly paths: { readonly callback: string; readonly logout: string };
  /** The parameter in which our state comes back. */
  readonly stateParameter: string;
  readonly metadata?: string;
  readonly limits?: Limits;
  beginLogin(state: string): Promise<Departure>;
  finishLogin(params: URLSearchParams, pending: Pending): Promise<Login>;
  openKeys(login: Pick<Login, 'keys'>): Promise<Keys>;
  /** How to reach the provider's key server, if the protocol has one. */
  refresh?(): Refresh;
  /** Nothing if the provider has no logout. */
  beginLogout(login: LoginName, state: string): Promise<Departure | undefined>;
  /** Throws unless the provider's answer says that the logout is complete. `query` is as it was sent. */
  finishLogout(params: URLSearchParams, query: string | undefined, pending: Pending): Promise<void>;
  /** Checks the provider's own request to log a user out. `query` is as it was sent. */
  readLogoutRequest?(
    params: URLSearchParams,
    query: string | undefined,
    useMessage: LoginState['useMessage'],
  ): Promise<LogoutRequest>;
}

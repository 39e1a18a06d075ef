// Why an application's logins have failed, for its owner. Anybody can make a login fail, so a record holds
// nothing from the request and nothing about the user: only which of a fixed list of causes occurred, and when.
import { StuckError } from '../../errors';
import { Refusal } from '../../idp/sso/refusal';
import { StateRecords, type StateOwner } from '../../store/state-records';
import type { Applications } from './applications';

export type Cause =
  | 'not-in-force'
  | 'endpoint'
  | 'destination'
  | 'signature'
  | 'clock'
  | 'name-id'
  | 'secret'
  | 'code'
  | 'request'
  | 'no-way-in'
  | 'cancelled'
  | 'attribute'
  | 'groups'
  | 'refused'
  | 'key'
  | 'broker';

export interface Failure {
  readonly cause: Cause;
  /** The minute in which it last occurred, in milliseconds. */
  readonly at: number;
}

export const FAILURE_DAYS = 7;
const KEPT_MS = FAILURE_DAYS * 24 * 3_600_000;
const MINUTE_MS = 60_000;

/** One entry of the state store for each registered application, with one place for each cause. */
export class LoginFailures {
  readonly #records: StateRecords<Failure[]>;
  readonly #applications: Pick<Applications, 'get'>;
  /** What this node has written in the current minute, so that a flood costs no further writes. */
  #written = { at: 0, names: new Set<string>() };

  constructor(owner: StateOwner, applications: Pick<Applications, 'get'>) {
    this.#records = new StateRecords(owner, 'broker-login-failures');
    this.#applications = applications;
  }

  /** The newest first. */
  async of(entityId: string): Promise<Failure[]> {
    return recent(await this.#records.get(entityId));
  }

  /** Any text from outside may be passed as the entity ID. It never throws: the log has the failure in any case. */
  async note(entityId: unknown, cause: Cause | undefined): Promise<void> {
    if (typeof entityId === 'string' && cause) await this.#note(entityId, cause).catch(() => null);
  }

  async #note(entityId: string, given: Cause): Promise<void> {
    const application = await this.#applications.get(entityId);
    if (!application) return;
    const cause = application.approved && !application.isSuspended ? given : 'not-in-force';
    const at = Date.now() - (Date.now() % MINUTE_MS);
    if (this.#written.at !== at) this.#written = { at, names: new Set() };
    const name = `${cause} ${entityId}`;
    if (this.#written.names.has(name)) return;
    this.#written.names.add(name);
    await this.#records.update(entityId, (before) => ({
      value: [{ cause, at }, ...recent(before).filter((each) => each.cause !== cause)],
      expiresAt: at + KEPT_MS,
    }));
  }
}

function recent(failures: readonly Failure[] = []): Failure[] {
  return failures.filter(({ at }) => at > Date.now() - KEPT_MS);
}

/** By SAML's second-level status. A passive login that finds nobody logged in is an answer, and no failure. */
const BY_STATUS: Record<string, Cause | undefined> = {
  NoPassive: undefined,
  AuthnFailed: 'cancelled',
  InvalidNameIDPolicy: 'name-id',
  NoAuthnContext: 'no-way-in',
  ProxyCountExceeded: 'no-way-in',
  UnknownPrincipal: 'request',
  UnsupportedBinding: 'endpoint',
};

const BY_CODE: readonly (readonly [RegExp, Cause])[] = [
  [/^ERR_STUCK_(UNSIGNED|SIGNATURE|ALGORITHM)$/, 'signature'],
  [/^ERR_STUCK_(EXPIRED|NOT_YET_VALID)$/, 'clock'],
  [/^ERR_STUCK_(XML|XML_CHARACTER|SCHEMA|MESSAGE|ISSUER|LIMIT|LOGIN_UNKNOWN|REPLAY)$/, 'request'],
  [/^ERR_STUCK_(DENIED|SUSPENDED|ERASED)$/, 'refused'],
  [/^ERR_STUCK_(KEY_(DISABLED|DESTROYED|MOVED|TYPE)|RECIPIENT|DEVICE)$/, 'key'],
];

export function causeOf(error: unknown): Cause | undefined {
  if (!(error instanceof StuckError)) return 'broker';
  const detail = error instanceof Refusal ? error.samlStatus.detail : undefined;
  if (detail && detail in BY_STATUS) return BY_STATUS[detail];
  // Only a request from a registered endpoint is answered with a status.
  if (error.code === 'ERR_STUCK_DESTINATION') return detail ? 'destination' : 'endpoint';
  const cause = BY_CODE.find(([codes]) => codes.test(error.code))?.[1];
  return cause ?? (error instanceof Refusal ? 'request' : 'broker');
}

const BY_OAUTH_ERROR = new Map<string, Cause | undefined>([
  ['invalid_client', 'secret'],
  ['invalid_grant', 'code'],
  ['invalid_redirect_uri', 'endpoint'],
  ['access_denied', 'cancelled'],
  ['unmet_authentication_requirements', 'no-way-in'],
  ['login_required', undefined],
  ['consent_required', undefined],
]);

/** @param error One of RFC 6749's or OpenID Connect's. */
export function causeOfOAuthError(error: string): Cause | undefined {
  return BY_OAUTH_ERROR.has(error) ? BY_OAUTH_ERROR.get(error) : 'request';
}

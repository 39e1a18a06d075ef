import { callHost } from '../callback';
import { Cookies } from '../http/cookies';
import { parseBaseUrl } from '../http/urls';
import { coreOf, type KeyringCore } from '../keyring/core';
import type { Keyring } from '../keyring/keyring';
import { resolveLimits, type Limits } from '../limits';
import { Accounts } from './accounts/accounts';
import { Bindings } from './accounts/bindings';
import { readAccountOptions } from './accounts/options';
import type { Policy, Session } from './accounts/rules';
import { Activity } from './activity';
import { Applications } from './applications/applications';
import { LoginFailures } from './applications/failures';
import { Administrators } from './data/administrators';
import { Grants } from './data/grants';
import type { SealedState } from '../http/sealed-state';
import { brokerState } from './data/state';
import { Metrics } from './metrics';
import { servesOidc, type BrokerOptions, type LogEntry } from './options';
import type { AuthenticationService } from './services/service';
import { ENGLISH } from './texts/english';
import { readLanguages, type Languages } from './texts/languages';
import { readBranding, type Branding } from './web/branding';

/** Everything that one broker's parts share. */
export interface Site {
  readonly name: string;
  readonly branding: Branding;
  readonly languages: Languages;
  readonly baseUrl: string;
  readonly entityId: string;
  readonly servesOidc: boolean;
  readonly keyring: Keyring;
  readonly core: KeyringCore;
  readonly limits: Limits;
  readonly cookies: Cookies;
  readonly csrfKey: string;
  readonly services: Map<string, Service>;
  readonly accounts: Accounts;
  readonly bindings: Bindings;
  readonly grants: Grants;
  readonly administrators: Administrators;
  readonly applications: Applications;
  readonly failures: LoginFailures;
  readonly metrics: Metrics;
  readonly activity: Activity;
  readonly log: (entry: LogEntry) => void;
  /** The path of one of our pages, from the origin. */
  readonly path: (page: string, query?: Record<string, string | null | undefined>) => string;
  readonly state: <Value>(kind: string) => SealedState<Value>;
}

export type Service = AuthenticationService;

export function createSite(options: BrokerOptions): Site {
  const { keyring, name = ENGLISH['page.broker'], log = warnOfFailures } = options;
  const baseUrl = parseBaseUrl(options.baseUrl, 'The broker');
  const entityId = options.entityId ?? `${baseUrl}/saml/metadata`;
  const core = coreOf(keyring);
  const prefix = baseUrl.slice(new URL(baseUrl).origin.length);
  const services = new Map<string, Service>();
  const policy = { ...readAccountOptions(options.accounts), services };
  // The host's logging must not fail a login.
  const logSafely = (entry: LogEntry): void =>
    void callHost('log', () => log(entry)).catch(() => undefined);
  const bindings = new Bindings(core, entityId, (message) =>
    logSafely({ level: 'error', event: 'service changed', message }),
  );
  const applications = new Applications(core, entityId);
  const states = new Map<string, SealedState<unknown>>();
  return {
    name,
    branding: readBranding(options.branding),
    languages: readLanguages(options.texts),
    baseUrl,
    entityId,
    servesOidc: servesOidc(options),
    keyring,
    limits: resolveLimits(options.limits),
    cookies: new Cookies(`${entityId} broker`, baseUrl.startsWith('https:')),
    csrfKey: core.subkey('broker csrf').toString('base64'),
    services,
    bindings,
    ...recordsOver(core, applications, policy, bindings),
    failures: new LoginFailures({ entityId, state: core.store.state }, applications),
    administrators: new Administrators(core),
    metrics: new Metrics(),
    activity: new Activity(core, entityId),
    log: logSafely,
    path(page, query = {}) {
      const given = Object.entries(query).filter((pair): pair is [string, string] => !!pair[1]);
      return prefix + page + (given.length > 0 ? `?${String(new URLSearchParams(given))}` : '');
    },
    state<Value>(kind: string) {
      if (!states.has(kind)) states.set(kind, brokerState(core, entityId, kind));
      return states.get(kind) as SealedState<Value>;
    },
  };
}

/** The same site, which writes only if the session still has its level and role in the commit that writes. */
export function actingFor(site: Site, session: Session): Site {
  const { core, applications, accounts, bindings } = site;
  const guarded = core.guardedBy(accounts.guardFor(session));
  return { ...site, ...recordsOver(guarded, applications, accounts.policy, bindings) };
}

/** All that writes lasting records must be made here, so that `actingFor` covers it. */
function recordsOver(
  core: KeyringCore,
  applications: Applications,
  policy: Policy,
  bindings: Bindings,
): Pick<Site, 'core' | 'accounts' | 'grants' | 'applications'> {
  return {
    core,
    accounts: new Accounts(core, policy, bindings),
    grants: new Grants(core),
    applications: applications.through(core),
  };
}

function warnOfFailures({ level, message }: LogEntry): void {
  if (level === 'error') process.emitWarning(String(message), 'StuckError');
}

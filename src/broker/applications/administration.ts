// `broker.applications`. It checks what a script gives, and calls the functions that the portal calls.
import type { Admin } from '../../keyring/core';
import { parseActor } from '../../keyring/key-ref';
import { checkOptionNames } from '../../options';
import { accountNamed, unknownAccount } from '../accounts/search';
import type { Groups } from '../groups/names';
import {
  isWaiting,
  newestSettings,
  sealOf,
  type Application,
  type Applications,
} from './applications';
import { exportSettings } from './export';
import {
  checkServicesExist,
  OPTION_NAMES,
  settingsFrom,
  type ApplicationKeyOptions,
  type ApplicationOptions,
  type Surroundings,
} from './options';
import { changesIn, warningsFor, type ApplicationChange } from './review';
import { invalid, type Settings } from './settings';

export interface ApplicationSummary {
  /** Its entity ID, or client id. */
  readonly id: string;
  readonly name: string;
  /** One that is `unapproved` has never been in force. */
  readonly state: 'active' | 'suspended' | 'unapproved';
  /** It, or a change to it, waits for approval. */
  readonly isWaiting: boolean;
  /** It is in the broker's `applications`, or was suspended by being removed from them. */
  readonly isDeclared: boolean;
  /** The id of the account that may edit it. */
  readonly owner?: string;
}

export interface ApplicationDescription extends ApplicationSummary {
  /** What is in force, unless it is suspended. */
  readonly approved?: ApplicationSettings;
  /** What waits for approval. */
  readonly proposed?: ApplicationSettings;
  /** How it differs from what an administrator last approved, in the portal's words. */
  readonly changes: readonly ApplicationChange[];
  /** What an administrator should know before they approve. */
  readonly warnings: readonly string[];
  /** Names exactly this proposal, for `approve` and `reject`. */
  readonly review?: string;
}

/** An application's options, with every default filled in. */
export interface ApplicationSettings {
  /** For SAML: only the certificates and endpoints. */
  readonly metadata?: string;
  /** For OpenID Connect. The client id is the application's id. */
  readonly redirectUris?: readonly string[];
  readonly postLogoutRedirectUris?: readonly string[];
  /** The public key's SPKI, in base64. */
  readonly encryptionKey?: string;
  readonly name: string;
  readonly services: readonly string[];
  readonly attributes: readonly { readonly name: string; readonly required: boolean }[];
  readonly keys: readonly ApplicationKeyOptions[];
  readonly allow?: Groups;
  readonly queries: boolean;
  readonly consent: boolean;
}

export interface ApplicationListOptions {
  /** Only those whose entity ID starts with this. */
  readonly prefix?: string;
  /** Only this user's. */
  readonly owner?: string;
  /** Only those that wait for approval. */
  readonly waiting?: boolean;
  /** From 1 to 1,000. Default: 20. */
  readonly limit?: number;
  /** `next` of the page before. */
  readonly after?: string;
}

export interface ApplicationPage {
  readonly applications: readonly ApplicationSummary[];
  /** Absent on the last page. */
  readonly next?: string;
}

/**
 * What an administrator can do to applications. `id` is an entity ID, and a user is named as in
 * `broker.accounts`. Each change is in the audit log, and holds for the very next request on every node.
 */
export interface BrokerApplications {
  list(options?: ApplicationListOptions): Promise<ApplicationPage>;
  describe(id: string): Promise<ApplicationDescription>;
  /** Its newest settings as standard metadata, which `register` and `update` read again. */
  export(id: string): Promise<string>;

  /** Adds an application, which waits for approval. Without an `owner`, only administrators can edit it. */
  register(options: ApplicationOptions & { owner?: string }): Promise<ApplicationDescription>;
  /** Changes the given settings. What opens a new way to a key waits for approval, in place of any change that was waiting. */
  update(id: string, options: Partial<ApplicationOptions>): Promise<ApplicationDescription>;
  /** Puts the proposal that `review` names in force. It refuses if that has changed since. */
  approve(id: string, options: { review: string }): Promise<ApplicationDescription>;
  /** Drops that proposal. An application that was never approved is then gone. */
  reject(id: string, options: { review: string }): Promise<void>;

  /** Stops its logins and queries, and destroys nothing. */
  suspend(id: string): Promise<ApplicationDescription>;
  /** Undoes `suspend`. One that was removed from the configuration is from then on managed in the portal. */
  resume(id: string): Promise<ApplicationDescription>;
  /** Gives it to another user, and drops any change that waits. */
  transfer(id: string, owner: string): Promise<ApplicationDescription>;
  /** Gives a client a secret, which replaces any earlier one at once. Only its hash is kept, so nothing shows it again. */
  newSecret(id: string): Promise<string>;

  /** The same functions, naming `actor` in the audit log. */
  as(actor: string): BrokerApplications;
}

interface Broker extends Surroundings {
  readonly applications: Applications;
}

const MAX_LIMIT = 1000;

export function administerApplications({ core, actor }: Admin, broker: Broker): BrokerApplications {
  const { applications } = broker;
  const accountOf = async (user: string): Promise<string> =>
    ((await accountNamed(core, user)) ?? unknownAccount(user)).id;
  const describe = async (id: string): Promise<ApplicationDescription> => {
    const application = await applications.known(id);
    const { approved, proposed } = application;
    const waits = isWaiting(application);
    return {
      ...summaryOf(application),
      approved: approved && publicSettings(approved),
      proposed: waits && proposed ? publicSettings(proposed) : undefined,
      changes: changesIn(application),
      warnings: await warningsFor(core, application),
      review: waits ? sealOf(application) : undefined,
    };
  };
  const change = (
    id: string,
    work: (application: Application) => Promise<void>,
  ): Promise<ApplicationDescription> =>
    core.run(async () => {
      await work(await applications.known(id));
      return describe(id);
    });
  const read = (options: Partial<ApplicationOptions>, before?: Settings): Settings =>
    checkServicesExist(settingsFrom(options, broker, before), broker.services, before);

  return {
    list: (options = {}) =>
      core.run(async () => {
        checkListOptions(options);
        const owner = options.owner === undefined ? undefined : await accountOf(options.owner);
        const page = await applications.page({ ...options, owner });
        return { applications: page.applications.map(summaryOf), next: page.next };
      }),
    describe: (id) => core.run(() => describe(id)),
    export: (id) =>
      core.run(async () => exportSettings(newestSettings(await applications.known(id)))),
    register: (given) =>
      core.run(async () => {
        checkOptionNames(given, [...OPTION_NAMES, 'owner'], 'An application');
        const { owner, ...options } = given;
        const settings = read(options);
        await applications.register(
          settings,
          owner === undefined ? owner : await accountOf(owner),
          actor,
        );
        return describe(settings.entityId);
      }),
    // From what is in force, or a script that approves its own change would approve the owner's unseen.
    update: (id, options) =>
      change(id, (each) =>
        applications.propose(each, read(options, each.approved ?? each.proposed), actor),
      ),
    approve: (id, options) =>
      change(id, (each) => applications.decide(each, reviewIn(options), 'approve', actor)),
    reject: (id, options) =>
      core.run(async () =>
        applications.decide(await applications.known(id), reviewIn(options), 'reject', actor),
      ),
    suspend: (id) => change(id, (each) => applications.suspend(each, true, actor)),
    resume: (id) => change(id, (each) => applications.suspend(each, false, actor)),
    transfer: (id, owner) => change(id, (each) => applications.transfer(each, owner, actor)),
    newSecret: (id) =>
      core.run(async () => applications.renewSecret(await applications.known(id), actor)),
    as: (name) => administerApplications({ core, actor: parseActor(name) }, broker),
  };
}

export function summaryOf(application: Application): ApplicationSummary {
  const { entityId: id, owner, approved, isSuspended, isDeclared = false } = application;
  const state = isSuspended ? 'suspended' : approved ? 'active' : 'unapproved';
  const { name } = approved ?? newestSettings(application);
  return { id, name, state, isWaiting: isWaiting(application), isDeclared, owner };
}

function publicSettings(settings: Settings): ApplicationSettings {
  const { endpoints: metadata, name, services, attributes, keys, allow, queries } = settings;
  return {
    metadata,
    ...settings.client,
    name,
    services,
    attributes,
    keys,
    allow,
    queries,
    consent: settings.consent ?? true,
  };
}

function reviewIn(options: { review?: unknown } | undefined): string {
  if (typeof options?.review === 'string') return options.review;
  throw invalid(
    'Give { review } from the description that you have checked, so that no later change passes unseen',
  );
}

function checkListOptions(options: ApplicationListOptions): void {
  checkOptionNames(options, ['prefix', 'owner', 'waiting', 'limit', 'after'], 'list');
  const { prefix = '', after = '', waiting = false, limit = 1 } = options;
  if (typeof prefix !== 'string' || typeof after !== 'string')
    throw invalid('prefix and after must be text');
  if (typeof waiting !== 'boolean') throw invalid('waiting must be true or false');
  if (!Number.isInteger(limit) || limit < 1 || limit > MAX_LIMIT)
    throw invalid(`limit must be a whole number from 1 to ${MAX_LIMIT}`);
}

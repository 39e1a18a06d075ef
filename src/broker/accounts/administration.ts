// `broker.accounts`. The portal and the command call these same functions.
import type { Admin } from '../../keyring/core';
import { listDevices } from '../../keyring/devices/find';
import { revokeDevice } from '../../keyring/devices/registry';
import { parseActor } from '../../keyring/key-ref';
import type { BatchReport } from '../../keyring/scan';
import { checkOptionNames } from '../../options';
import { denied } from '../web/denied';
import type { Account } from './account';
import { appoint, dismiss, invite, restore, revoke, unlink } from './assistance';
import {
  describeAccount,
  summaryOf,
  type AccountDescription,
  type AccountSummary,
} from './description';
import { erase, readmit } from './erase';
import { DEFAULT_DAYS, endHandOver, handOver } from './hand-over';
import { mergeAccounts } from './merge';
import type { Policy } from './rules';
import {
  accountNamed,
  findAccounts,
  listAccounts,
  unknownAccount,
  type AccountListOptions,
} from './search';
import { resume, suspend } from './suspension';

export interface AccountPage {
  readonly accounts: readonly AccountSummary[];
  /** Absent on the last page. */
  readonly next?: string;
}

export interface HandOverOptions {
  /** The application's entity ID. */
  readonly app: string;
  /** Above 0, and at most 90. Default: 7. */
  readonly days?: number;
}

/**
 * What an administrator can do to people. `user` is an address, a subject, a NameID, or at least
 * eight digits of an account's id. One that names several accounts is refused. Each change is in the
 * audit log, and holds for the very next request on every node.
 */
export interface BrokerAccounts {
  /** The accounts with this NameID, subject, start of an id or address, in that order. At most 100. Check that there is only one before you change it. */
  find(text: string): Promise<AccountSummary[]>;
  /** A page of all accounts, or of those that a search finds. */
  list(options?: AccountListOptions): Promise<AccountPage>;
  describe(user: string): Promise<AccountDescription>;

  /** Stops every credential, device and login at once, and destroys nothing. */
  suspend(user: string): Promise<AccountSummary>;
  /** Lifts every suspension, SCIM's too, and ends the hand-overs. Earlier sessions stay ended. */
  resume(user: string): Promise<AccountSummary>;
  /** Lets one application query for a suspended user's own keys. It must ask for the `nameId` that this gives. */
  handOver(
    user: string,
    options: HandOverOptions,
  ): Promise<{ app: string; until: string; nameId: string }>;
  endHandOver(user: string, app: string): Promise<AccountSummary>;
  /** Destroys the user's own keys and removes their attributes, for good. If it is interrupted, call it again. */
  erase(user: string): Promise<BatchReport>;
  /** Lets an erased user start a new account, with new keys. */
  readmit(user: string): Promise<AccountSummary>;

  /** Revokes the credential with this id, with its sessions, cloud identities and devices. */
  revoke(user: string, credential: string): Promise<AccountSummary>;
  /** Lets a revoked credential log in again. */
  restore(user: string, credential: string): Promise<AccountSummary>;
  /** Gives a revoked credential an empty account of its own. */
  unlink(user: string, credential: string): Promise<AccountSummary>;
  /** For good, with every device that it approved. */
  revokeDevice(user: string, device: string): Promise<AccountSummary>;
  /** A link with which the user can add one credential of any level, within a week. */
  invite(user: string): Promise<string>;
  /** Makes the user an administrator, when logged in at their highest level. */
  appoint(user: string): Promise<AccountSummary>;
  dismiss(user: string): Promise<AccountSummary>;
  /** Joins two accounts of one person. `from` ends, and its keys move. If it is interrupted, call it again. */
  merge(users: { from: string; into: string }): Promise<BatchReport>;

  /** The same functions, naming `actor` in the audit log. */
  as(actor: string): BrokerAccounts;
}

export function administerAccounts(
  admin: Admin,
  broker: Pick<Policy, 'services'> & { readonly baseUrl: string },
): BrokerAccounts {
  const { core } = admin;
  const named = async (user: string): Promise<Account> =>
    (await accountNamed(core, user)) ?? unknownAccount(user);

  const act = <T>(user: string, work: (id: string) => Promise<T>): Promise<T> =>
    core.run(async () => work((await named(user)).id));
  const change = (user: string, work: (id: string) => Promise<void>): Promise<AccountSummary> =>
    act(user, async (id) => {
      await work(id);
      return summaryOf(await named(id));
    });

  return {
    find: (text) => core.run(async () => (await findAccounts(core, text)).map(summaryOf)),
    list: (options) =>
      core.run(async () => {
        const page = await listAccounts(core, options);
        return { ...page, accounts: page.accounts.map(summaryOf) };
      }),
    describe: (user) => core.run(async () => describeAccount(core, await named(user))),

    suspend: (user) => change(user, (id) => suspend(admin, id)),
    resume: (user) => change(user, (id) => resume(admin, id)),
    handOver: (user, options) =>
      act(user, (id) => {
        checkOptionNames(options, ['app', 'days'], 'handOver');
        return handOver(admin, id, options.app, options.days ?? DEFAULT_DAYS);
      }),
    endHandOver: (user, app) => change(user, (id) => endHandOver(admin, id, app)),
    erase: (user) => act(user, (id) => erase(admin, id)),
    readmit: (user) => change(user, (id) => readmit(admin, id)),

    revoke: (user, credential) => change(user, (id) => revoke(admin, id, credential)),
    restore: (user, credential) => change(user, (id) => restore(admin, id, credential)),
    unlink: (user, credential) =>
      change(user, (id) => unlink(admin, broker.services, id, credential)),
    revokeDevice: (user, device) =>
      change(user, async (id) => {
        if (!(await listDevices(core, id)).some((each) => each.id === device))
          throw denied('This account has no such device.');
        await revokeDevice(admin, device);
      }),
    invite: (user) =>
      act(user, async (id) => `${broker.baseUrl}/portal?invitation=${await invite(admin, id)}`),
    appoint: (user) => change(user, (id) => appoint(admin, id)),
    dismiss: (user) => change(user, (id) => dismiss(admin, id)),
    async merge(users) {
      checkOptionNames(users, ['from', 'into'], 'merge');
      return act(users.from, async (from) =>
        mergeAccounts(admin, { from, into: (await named(users.into)).id }),
      );
    },

    as: (name) => administerAccounts({ core, actor: parseActor(name) }, broker),
  };
}

// The commands over `broker.accounts`. USER is an address, a subject, a NameID, or an id or its start.
import { administerAccounts, type BrokerAccounts } from '../../broker/accounts/administration';
import type { AccountSummary } from '../../broker/accounts/description';
import { DEFAULT_DAYS, MAX_DAYS } from '../../broker/accounts/hand-over';
import type { Policy } from '../../broker/accounts/rules';
import { FILTER_NAMES, type AccountListOptions } from '../../broker/accounts/search';
import { quote } from '../../errors';
import { countFrom, required, usage } from '../arguments';
import { baseUrlOf, portOf } from '../broker/folder';
import { EXIT, type Command, type Invocation } from '../command';
import { DEFAULT_PORT } from '../config/broker';
import type { Config } from '../config/config';
import { confirm, YES_FLAG } from '../confirm';
import { adminOf, keyringCommand } from '../keyring-command';
import { counted, showReport } from '../keys/show';
import { accountLine, accountLines } from './show';

const APP_FLAG = { app: { value: 'APP', help: "The application's entity ID" } };

interface AccountsCommand extends Omit<Command, 'run'> {
  /** Only a command that needs the broker's services reads their keys and files. */
  readonly needsServices?: boolean;
  run(accounts: BrokerAccounts, invocation: Invocation, ...operands: string[]): Promise<number>;
}

function accountsCommand(command: AccountsCommand): Command {
  return keyringCommand({
    operands: command.operands ?? ['USER'],
    flags: command.flags,
    async run(keyring, invocation, config) {
      const accounts = administerAccounts(adminOf(keyring), {
        baseUrl: baseUrlOf(config.broker ?? {}, portOf(invocation)),
        services: command.needsServices ? await servicesIn(config) : new Map(),
      });
      return command.run(accounts, invocation, ...invocation.operands);
    },
  });
}

async function servicesIn({ broker }: Config): Promise<Policy['services']> {
  if (!broker) throw usage('The configuration has no field "broker"');
  const { createService } = await import('../broker/services.js');
  const services = await Promise.all(broker.services.map(createService));
  return new Map(services.map((service) => [service.id, service]));
}

function show({ print }: Invocation, account: AccountSummary): number {
  print(account, [accountLine(account)]);
  return EXIT.ok;
}

function change(method: 'suspend' | 'resume' | 'readmit' | 'appoint' | 'dismiss'): Command {
  return accountsCommand({
    run: async (accounts, invocation, user) => show(invocation, await accounts[method](user)),
  });
}

/** A change to one credential or device. With a warning, it asks first. */
function changeOne(
  method: 'revoke' | 'restore' | 'unlink' | 'revokeDevice',
  warning?: string,
): Command {
  return accountsCommand({
    operands: ['USER', method === 'revokeDevice' ? 'DEVICE' : 'CREDENTIAL'],
    flags: warning ? YES_FLAG : {},
    needsServices: method === 'unlink',
    async run(accounts, invocation, user, id) {
      const account = await accounts.describe(user);
      const concerned = accountLines(account).filter((line) => line.includes(` ${id}: `));
      if (warning) await confirm(invocation, [accountLine(account), ...concerned, warning]);
      return show(invocation, await accounts[method](account.id, id));
    },
  });
}

export const commands = {
  list: accountsCommand({
    operands: [],
    flags: {
      search: { value: 'TEXT', help: 'A user, or the starts of words in a name or address' },
      anywhere: { help: 'Look for the text inside any attribute, a page at a time' },
      only: { value: 'KIND', help: `One of: ${FILTER_NAMES.join(', ')}` },
      limit: { value: 'N', help: 'Accounts on a page. Default: 50' },
      after: { value: 'CURSOR', help: 'Go on from an earlier page' },
    },
    async run(accounts, { value, has, print }) {
      const page = await accounts.list({
        search: value('search'),
        anywhere: has('anywhere'),
        only: value('only') as AccountListOptions['only'],
        limit: countFrom(value('limit') ?? '50', 'limit'),
        after: value('after'),
      });
      const lines = page.accounts.length > 0 ? page.accounts.map(accountLine) : ['Nobody matches.'];
      print(page, [...lines, ...(page.next ? [`More: --after ${page.next}`] : [])]);
      return EXIT.ok;
    },
  }),
  find: accountsCommand({
    async run(accounts, { print }, user) {
      const found = await accounts.find(user);
      print(found, found.length > 0 ? found.map(accountLine) : ['Nobody matches.']);
      return found.length > 0 ? EXIT.ok : EXIT.unknown;
    },
  }),
  describe: accountsCommand({
    async run(accounts, { print }, user) {
      const account = await accounts.describe(user);
      print(account, accountLines(account));
      return EXIT.ok;
    },
  }),
  suspend: change('suspend'),
  resume: change('resume'),
  handOver: accountsCommand({
    flags: {
      ...APP_FLAG,
      days: { value: 'N', help: `At most ${MAX_DAYS}. Default: ${DEFAULT_DAYS}` },
      end: { help: 'End the hand-over now' },
    },
    async run(accounts, invocation, user) {
      const [app, days] = [required(invocation, 'app'), invocation.value('days')];
      if (invocation.has('end')) {
        if (days !== undefined) throw usage('Give --days or --end, not both');
        return show(invocation, await accounts.endHandOver(user, app));
      }
      const options = { app, days: countFrom(days ?? String(DEFAULT_DAYS), 'days') };
      const given = await accounts.handOver(user, options);
      invocation.print(given, [
        `Until ${given.until}, ${quote(app)} can query for the keys of the NameID ${given.nameId}.`,
      ]);
      return EXIT.ok;
    },
  }),
  erase: accountsCommand({
    flags: YES_FLAG,
    async run(accounts, invocation, user) {
      const account = await accounts.describe(user);
      await confirm(invocation, [
        ...accountLines(account),
        "This destroys the user's own keys for good, and all data under them is lost.",
      ]);
      const report = await accounts.erase(account.id);
      const outcome = report.problems.length > 0 ? 'Not finished with' : 'Erased';
      const summary = `${outcome} the account ${account.id}. Destroyed ${counted(report.count, 'key')}.`;
      return showReport(invocation, report, summary);
    },
  }),
  readmit: change('readmit'),
  revoke: changeOne('revoke', 'Its sessions, cloud identities and devices end for good.'),
  restore: changeOne('restore'),
  unlink: changeOne('unlink', 'It will log in again, to an empty account of its own.'),
  revokeDevice: changeOne('revokeDevice', 'It gets no more keys, and cannot be approved again.'),
  invite: accountsCommand({
    flags: {
      port: { value: 'N', help: `That of serve, if there is no baseUrl. Default: ${DEFAULT_PORT}` },
    },
    async run(accounts, { print }, user) {
      const invitation = await accounts.invite(user);
      print({ invitation }, [
        'With this the user can add one credential, within a week. Send it by a way that a thief of their password could not read:',
        invitation,
      ]);
      return EXIT.ok;
    },
  }),
  appoint: change('appoint'),
  dismiss: change('dismiss'),
  reindex: keyringCommand({
    async run(keyring, { print }) {
      const count = await adminOf(keyring).core.indexes.build();
      print({ count }, [`Wrote ${counted(count, 'missing entry', 'missing entries')}.`]);
      return EXIT.ok;
    },
  }),
};

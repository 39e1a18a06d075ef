import { labelOf, type Account } from '../../broker/accounts/account';
import { accountsToMerge, mergeAccounts } from '../../broker/accounts/merge';
import { accountNamed } from '../../broker/accounts/search';
import { Transaction } from '../../broker/accounts/transaction';
import { quote } from '../../errors';
import { required } from '../arguments';
import { confirm, YES_FLAG } from '../confirm';
import { adminOf, keyringCommand } from '../keyring-command';
import { counted, showReport } from '../keys/show';

export const command = keyringCommand({
  flags: {
    from: { value: 'USER', help: 'The account that ends' },
    into: {
      value: 'USER',
      help: 'The account that goes on. Where both have a NameID, its own stays',
    },
    ...YES_FLAG,
  },
  async run(keyring, invocation) {
    const admin = adminOf(keyring);
    const [from, into] = [required(invocation, 'from'), required(invocation, 'into')];
    const idOf = async (user: string): Promise<string> =>
      (await accountNamed(admin.core, user))?.id ?? user;
    const merge = { from: await idOf(from), into: await idOf(into) };
    const accounts = await accountsToMerge(new Transaction(admin.core), merge);
    await confirm(invocation, [
      'Each of these credentials will lead to the keys and the role of both accounts. That cannot be undone.',
      ...accounts.flatMap(linesOf),
    ]);
    const report = await mergeAccounts(admin, merge);
    return showReport(
      invocation,
      report,
      `Merged into ${merge.into}, with ${counted(report.count, 'key')}.`,
    );
  },
});

function linesOf({ id, role, credentials }: Account): string[] {
  return [
    `Account ${id}${role ? ', an administrator' : ''}`,
    ...credentials.map(
      ({ name, statements, subject, service, level, revokedBy }) =>
        `  ${quote(name ?? labelOf(statements) ?? subject)} at ${service}, level ${level}${revokedBy ? ', revoked' : ''}`,
    ),
  ];
}

import { shortId } from '../../broker/accounts/account';
import type { AccountDescription, AccountSummary } from '../../broker/accounts/description';
import { quote } from '../../errors';

export function accountLine({ id, label, state, administersAt }: AccountSummary): string {
  const parts = [shortId(id), label && quote(label), state, administersAt && 'administrator'];
  return parts.filter(Boolean).join('  ');
}

export function accountLines(account: AccountDescription): string[] {
  const { id, level, administersAt, mergedInto } = account;
  return [
    accountLine(account),
    `  id ${id}, level ${level}`,
    ...(administersAt ? [`  administers at the level ${administersAt} or higher`] : []),
    ...(mergedInto ? [`  merged into ${mergedInto}`] : []),
    ...account.suspensions.map(
      ({ service, since }) => `  suspended by ${service ?? 'an administrator'} since ${since}`,
    ),
    ...account.handOvers.map(({ app, until }) => `  handed over to ${quote(app)} until ${until}`),
    ...account.credentials.map(
      ({ id, label, subject, service, level, revokedBy }) =>
        `  credential ${id}: ${quote(label ?? subject)} at ${service}, level ${level}${revokedBy ? `, revoked by its ${revokedBy}` : ''}`,
    ),
    ...account.devices.map(
      ({ id, name, app, state }) => `  device ${id}: ${quote(name)} for ${quote(app)}, ${state}`,
    ),
    ...account.applications.map(({ app, nameId }) => `  NameID ${nameId} at ${quote(app)}`),
    ...account.owns.map((app) => `  owns ${quote(app)}`),
  ];
}

import type { AuditEvent } from '../../keyring/audit/event';
import { newestEvents } from '../../keyring/audit/newest';
import { coreOf } from '../../keyring/core';
import { countFrom } from '../arguments';
import { EXIT } from '../command';
import { keyringCommand } from '../keyring-command';
import { refText } from '../keys/show';
import { auditFilterFrom, FILTER_FLAGS } from './filter';

export const command = keyringCommand({
  flags: {
    ...FILTER_FLAGS,
    account: { value: 'USER', help: "All about one of a broker's users: logins, keys and devices" },
    limit: { value: 'N', help: 'Show the newest N that match. Default: 100' },
  },
  async run(keyring, invocation) {
    const limit = countFrom(invocation.value('limit') ?? '100', 'limit');
    const page = await newestEvents(coreOf(keyring), auditFilterFrom(invocation), {
      limit,
      account: invocation.value('account'),
    });
    const events = page.events.reverse();
    invocation.print(events, events.length > 0 ? events.map(describe) : ['No event matches.']);
    return EXIT.ok;
  },
});

function describe({
  time,
  action,
  attempted,
  key,
  device,
  account,
  versions,
  subject,
  actor,
  code,
}: AuditEvent): string {
  return [
    time,
    action,
    attempted,
    key && refText(key),
    device && `device ${device.id}`,
    account && `account ${account}`,
    versions?.length && `v${versions.join()}`,
    subject && `for ${JSON.stringify(subject)}`,
    actor && `by ${JSON.stringify(actor)}`,
    code,
  ]
    .filter(Boolean)
    .join(' ');
}

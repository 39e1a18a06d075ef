import { StuckError } from '../../errors';
import { checkOptionNames } from '../../options';
import type { AuditEntry, AuditQuery } from '../../store/store';
import type { KeyringCore } from '../core';
import { matches, parseFilter, prefixOf, type KeyFilter } from '../key-filter';
import { PAGE_SIZE } from '../records';
import { toEvent } from './chain';
import type { AuditEvent } from './event';

/** Events match when every given field does. */
export interface AuditFilter extends KeyFilter, Pick<Partial<AuditEvent>, (typeof EXACT)[number]> {
  readonly since?: Date;
  readonly before?: Date;
}

/** A sequence number to read a whole chain after, with any entry that was put before its first. */
export const BEFORE_ALL = Number.MIN_SAFE_INTEGER;

const EXACT = ['action', 'actor', 'subject', 'assertionId'] as const;

/** The events that match, oldest first. It reads them as stored: `verifyAudit` authenticates them. */
export async function* queryAudit(
  core: KeyringCore,
  filter: AuditFilter = {},
): AsyncGenerator<AuditEvent> {
  const { recordPrefix, since, before, isWanted } = parseAuditFilter(filter);
  const after = since === undefined ? undefined : { time: since, chain: '', sequence: 0 };
  for await (const entry of readEntries(core, { recordPrefix, after, before })) {
    // Not ours, and `verifyAudit` could not read it to say so.
    if (entry.sequence <= BEFORE_ALL) continue;
    const event = toEvent(entry);
    if (isWanted(event)) yield event;
  }
}

/** What the store can select, and the test for the rest. */
export function parseAuditFilter(filter: AuditFilter): {
  recordPrefix: string;
  since?: number;
  before?: number;
  isWanted: (event: AuditEvent) => boolean;
} {
  checkOptionNames(filter, ['name', 'owner', 'app', 'since', 'before', ...EXACT], 'The filter');
  const { since, before, action, actor, subject, assertionId, ...rest } = filter;
  const keys = parseFilter(rest);
  return {
    recordPrefix: prefixOf(keys),
    since: since && timeOf(since, 'since'),
    before: before && timeOf(before, 'before'),
    isWanted: (event) =>
      EXACT.every((field) => (filter[field] ?? event[field]) === event[field]) &&
      matches(keys, event.key),
  };
}

export async function* readEntries(
  { store }: KeyringCore,
  { after, ...query }: Omit<AuditQuery, 'limit'>,
): AsyncGenerator<AuditEntry> {
  for (;;) {
    const page = await store.audit.query({ ...query, after, limit: PAGE_SIZE });
    yield* page;
    if (page.length < PAGE_SIZE) return;
    after = page.at(-1);
    await new Promise(setImmediate);
  }
}

/** The entries of one chain that follow the sequence number `after`. */
export async function* readChain(
  { store }: KeyringCore,
  chain: string,
  after: number,
): AsyncGenerator<AuditEntry> {
  for (;;) {
    const page = await store.audit.read(chain, { after, limit: PAGE_SIZE });
    yield* page;
    if (page.length < PAGE_SIZE) return;
    after = page.at(-1)?.sequence ?? after;
    await new Promise(setImmediate);
  }
}

/** An event that shows that a key existed under this record id. */
export async function rememberedKey(
  core: KeyringCore,
  recordId: string,
): Promise<AuditEvent | undefined> {
  for await (const entry of readEntries(core, { recordPrefix: recordId })) {
    const event = toEvent(entry);
    if (event.keyId) return event;
  }
  return undefined;
}

export function timeOf(date: Date, option: string): number {
  const time =
    typeof (date as Partial<Date> | undefined)?.getTime === 'function' ? date.getTime() : NaN;
  if (Number.isNaN(time))
    throw new StuckError('ERR_STUCK_OPTION', `${option} must be a valid Date.`);
  return time;
}

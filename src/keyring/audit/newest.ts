// The end of the log, for pages and commands that must not read all of it.
import type { AuditEntry, BackwardsAuditQuery } from '../../store/store';
import type { KeyringCore } from '../core';
import { prefixOf } from '../key-filter';
import { PAGE_SIZE } from '../records';
import { BACKUPS, toEvent, userOfEvent } from './chain';
import type { AuditEvent } from './event';
import { BEFORE_ALL, parseAuditFilter, readEntries, type AuditFilter } from './query';

export type Position = BackwardsAuditQuery['before'];

export interface NewestOptions {
  readonly limit: number;
  /** Only the events about this account of the broker, its keys and its devices. */
  readonly account?: string;
  /** Only the events that pass this. No index serves it. */
  readonly where?: (event: AuditEvent) => boolean;
  /** `earlier` of the page before. */
  readonly from?: Position;
  /** The page ends once it has looked at this many entries. */
  readonly maxRead?: number;
}

export interface NewestPage {
  /** Newest first. */
  readonly events: AuditEvent[];
  /** Absent if no entry is left to look at. */
  readonly earlier?: Position;
}

type Range = Omit<BackwardsAuditQuery, 'limit'>;

export async function newestEvents(
  core: KeyringCore,
  filter: AuditFilter,
  { limit, account, where = () => true, from, maxRead = Infinity }: NewestOptions,
): Promise<NewestPage> {
  const { recordPrefix, since = BEFORE_ALL, before, isWanted } = parseAuditFilter(filter);
  const whole = { recordPrefix, since, before: from ?? startOf(before ?? Number.MAX_SAFE_INTEGER) };
  const matches = (entry: AuditEntry): boolean => {
    const event = entry.sequence > BEFORE_ALL && toEvent(entry);
    return event && isWanted(event) && where(event) && (!account || userOfEvent(event) === account);
  };

  const events: AuditEvent[] = [];
  let [read, earlier] = [0, whole.before];
  for (const range of account && !recordPrefix ? await rangesOf(core, account, whole) : [whole]) {
    for await (const entry of backwards(core, range, limit + 1, matches)) {
      if (events.length === limit || read++ === maxRead) return { events, earlier };
      if (matches(entry)) events.push(toEvent(entry));
      earlier = positionOf(entry);
    }
  }
  return { events };
}

/** It does not know of a backup by version 0.1.0, or of one whose entry was pruned. */
export async function lastBackup(core: KeyringCore): Promise<AuditEvent | undefined> {
  const before = startOf(Number.MAX_SAFE_INTEGER);
  const entries = backwards(core, { recordPrefix: BACKUPS, since: 0, before }, 1, () => true);
  for await (const entry of entries) return toEvent(entry);
  return undefined;
}

/** Earlier releases did not file an account's events under it, so their part of the log is read whole. */
async function rangesOf(core: KeyringCore, account: string, whole: Range): Promise<Range[]> {
  const filedSince = await core.indexes.auditSince();
  const filed = {
    ...whole,
    recordPrefix: prefixOf({ owner: { user: account } }),
    since: Math.max(whole.since, filedSince),
  };
  if (filedSince <= Math.max(whole.since, 0)) return [filed];
  return whole.before.time < filedSince
    ? [whole]
    : [filed, { ...whole, before: startOf(filedSince) }];
}

/** At least the newest `needed` entries that match. It may give others too. */
async function* backwards(
  core: KeyringCore,
  range: Range,
  needed: number,
  matches: (entry: AuditEntry) => boolean,
): AsyncGenerator<AuditEntry> {
  const { audit } = core.store;
  if (!audit.queryBackwards) {
    yield* (await lastByReadingAll(core, range, needed, matches)).reverse();
    return;
  }
  for (let [before, limit] = [range.before, Math.min(needed, PAGE_SIZE)]; ; limit = PAGE_SIZE) {
    const page = await audit.queryBackwards({ ...range, before, limit });
    yield* page;
    if (page.length < limit) return;
    before = positionOf(page.at(-1) as AuditEntry);
    await new Promise(setImmediate);
  }
}

async function lastByReadingAll(
  core: KeyringCore,
  { recordPrefix, since, before }: Range,
  needed: number,
  matches: (entry: AuditEntry) => boolean,
): Promise<AuditEntry[]> {
  const last: AuditEntry[] = [];
  for await (const entry of readEntries(core, { recordPrefix, after: startOf(since) })) {
    const order =
      entry.time - before.time ||
      Buffer.compare(Buffer.from(entry.chain), Buffer.from(before.chain)) ||
      entry.sequence - before.sequence;
    if (order >= 0) break;
    if (matches(entry) && last.push(entry) > needed) last.shift();
  }
  return last;
}

function startOf(time: number): Position {
  return { time, chain: '', sequence: 0 };
}

function positionOf({ time, chain, sequence }: AuditEntry): Position {
  return { time, chain, sequence };
}

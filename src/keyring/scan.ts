import { StuckError, type StuckErrorCode } from '../errors';
import type { StoredRecord } from '../store/store';
import type { KeyringCore } from './core';
import { matches, prefixOf, type KeyFilter } from './key-filter';
import { KEY_KIND, type KeyRecord } from './key-record';
import { refOf, type KeyRef } from './key-ref';
import type { Progress } from './progress';
import type { Opened } from './records';

/** A record that work on many keys had to pass over. */
export interface Problem {
  /** The record's id. A key's is JSON: the kind of owner, the owner's id, the app and the name. */
  readonly record: string;
  readonly code: StuckErrorCode;
  readonly message: string;
}

export interface BatchReport {
  /** How many keys it applied to. */
  readonly count: number;
  readonly problems: readonly Problem[];
}

export interface FoundKey extends Opened<KeyRecord> {
  readonly ref: KeyRef;
}

/** The keys that match. One that fails its MAC goes into `problems`, so that it stops no other. */
export async function* scanKeys(
  core: KeyringCore,
  filter: KeyFilter,
  problems: Problem[],
  candidates: AsyncIterable<StoredRecord> = core.records.scan(KEY_KIND, prefixOf(filter)),
): AsyncGenerator<FoundKey> {
  for await (const stored of candidates) {
    let found: FoundKey;
    try {
      found = { ...core.records.open<KeyRecord>(stored), ref: refOf(stored.id) };
    } catch (error) {
      problems.push(toProblem(stored.id, error));
      continue;
    }
    if (matches(filter, found.ref)) yield found;
  }
}

/** Does `work` on each key that matches, and counts those for which it gives `true`. */
export async function forEachKey(
  core: KeyringCore,
  filter: KeyFilter,
  { onProgress }: Progress,
  work: (found: FoundKey) => boolean | Promise<boolean>,
): Promise<BatchReport> {
  const problems: Problem[] = [];
  let [count, seen] = [0, 0];
  for await (const found of scanKeys(core, filter, problems)) {
    try {
      if (await work(found)) count++;
    } catch (error) {
      problems.push(toProblem(found.id, error));
    }
    seen++;
    onProgress?.(seen);
    // A synchronous store and provider would otherwise keep logins waiting for a whole page.
    if (seen % 16 === 0) await new Promise(setImmediate);
  }
  return { count, problems };
}

const FATAL: readonly StuckErrorCode[] = [
  'ERR_STUCK_STORE',
  'ERR_STUCK_PROVIDER',
  'ERR_STUCK_CLOSED',
];

/** Throws what is not about this one record. */
export function toProblem(record: string, error: unknown): Problem {
  if (!(error instanceof StuckError) || FATAL.includes(error.code)) throw error;
  return { record, code: error.code, message: error.message };
}

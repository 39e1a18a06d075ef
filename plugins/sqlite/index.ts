import { isAbsolute, resolve, sep } from 'node:path';
import {
  checkOptionNames,
  StateQuota,
  StuckError,
  type StateStore,
  type Store,
} from '../../src/plugin-api';
import { Client } from './client';
import type { Entry } from './state';

export interface SqliteStoreOptions {
  /** The most pending logins, replay records and so on, of each kind. Default: 1,000,000. */
  maxStateEntries?: number;
}

/** A store in one SQLite file on a local disk, which the processes of one machine can share. */
export function sqliteStore(path: string, options: SqliteStoreOptions = {}): Store {
  // SQLite takes an empty name for a temporary database, whose keys would be lost.
  if (typeof path !== 'string' || ['', ':memory:'].includes(path.trim())) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'sqliteStore needs the path of a file. For tests there is memoryStore.',
    );
  }
  checkOptionNames(options, ['maxStateEntries'], 'sqliteStore');
  const name = absolute(path.trim()); // The driver trims the name too.
  const db = new Client(name);
  return {
    name,
    exists: () => db.call('exists'),
    checkIntegrity: () => db.call('checkIntegrity'),
    keys: {
      get: (kind, ids) => db.call('get', kind, ids),
      list: (kind, page) => db.call('list', kind, page),
      write: (records, audit) => db.call('write', records, audit),
      flush: () => db.call('flush'),
      scrub: () => db.call('scrub'),
    },
    audit: {
      append: (entries) => db.call('append', entries),
      read: (chain, page) => db.call('read', chain, page),
      heads: () => db.call('heads'),
      query: (query) => db.call('query', query),
      queryBackwards: (query) => db.call('queryBackwards', query),
      remove: (chain, through) => db.call('remove', chain, through),
    },
    state: stateStore(db, options.maxStateEntries),
    close: () => db.close(),
  };
}

function stateStore(db: Client, maxEntries: number | undefined): StateStore {
  const quota = new StateQuota(maxEntries, (kind) =>
    db.call('sweepAndCountState', kind, Date.now()),
  );
  const entry = (kind: string, key: string): Entry => ({ kind, key, now: Date.now() });
  const store: StateStore = {
    add: (kind, key, value, expiresAt) =>
      quota.add(store, kind, key, () =>
        db.call('putState', entry(kind, key), undefined, value, expiresAt),
      ),
    get: (kind, key) => db.call('getState', entry(kind, key)),
    replace: (kind, key, expected, value, expiresAt) =>
      db.call('putState', entry(kind, key), expected, value, expiresAt),
    take: async (kind, key) => quota.taken(kind, await db.call('takeState', entry(kind, key))),
  };
  return store;
}

/** Fixes the place now, before any `process.chdir`. */
function absolute(path: string): string {
  // After a symbolic link, only the file system knows where `..` leads.
  if (!path.split(sep).includes('..')) return resolve(path);
  return isAbsolute(path) ? path : `${process.cwd()}${sep}${path}`;
}

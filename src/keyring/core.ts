import { quote, StuckError } from '../errors';
import type { Store } from '../store/store';
import type { AuditDetails } from './audit/event';
import { Journal, type AuditListener } from './audit/journal';
import { Indexes } from './indexes/indexes';
import { damagedHeader, HEADER, type Header, type Master } from './masters/header';
import { subkey, type Unlocked } from './masters/unlock';
import type { KeyProvider } from './provider';
import { Records, type Guard } from './records';
import { RollbackWatch } from './rollback/watch';

interface Work {
  readonly running: Set<Promise<unknown>>;
  closing?: Promise<void>;
}

/** The inside of a keyring, which the rest of the package works with and users do not see. */
export class KeyringCore {
  readonly store: Store;
  readonly records: Records;
  readonly indexes: Indexes;
  readonly journal: Journal;
  readonly masters: readonly Master[];
  readonly root: Buffer;
  /** It is an ordinary field, so that the cores from `guardedBy` share it. */
  private readonly work: Work = { running: new Set() };

  constructor(store: Store, { masters, root }: Unlocked, listener?: AuditListener) {
    this.store = store;
    this.masters = masters;
    this.root = root;
    this.records = new Records(store.keys, this.subkey('records'), {
      write: async (records, events) =>
        this.journal.write([...records, ...(await this.indexes.changesFor(records))], events),
    });
    this.indexes = new Indexes(store.keys, this.records, this.subkey('indexes'));
    const watch = new RollbackWatch(store, this.records);
    this.journal = new Journal(store, this.subkey('audit'), watch, listener);
  }

  /** The same keyring, whose every write of a record passes `guard`. */
  guardedBy(guard: Guard): KeyringCore {
    return Object.create(this, {
      records: { value: this.records.guardedBy(guard) },
    }) as KeyringCore;
  }

  subkey(purpose: string): Buffer {
    return subkey(this.root, purpose);
  }

  async header(): Promise<Header> {
    const header = await this.records.get<Header>(HEADER.kind, HEADER.id);
    if (!header) throw damagedHeader('is missing');
    return header.value;
  }

  /** Changes the header by compare-and-swap. `change` may be asked more than once. */
  async changeHeader(change: (header: Header) => Header, event?: AuditDetails): Promise<void> {
    for (;;) {
      const current = await this.records.get<Header>(HEADER.kind, HEADER.id);
      if (!current) throw damagedHeader('is missing');
      const next = { ...current, value: change(current.value) };
      if (await this.records.replace([next], event ? [event] : [])) return;
    }
  }

  /** The first master that no re-seal has retired. Read anew each time: a re-seal runs elsewhere. */
  async sealingMaster(header?: Header): Promise<Master> {
    const retired = (header ?? (await this.header())).masters.filter((entry) => entry.retired);
    const master = this.masters.find(({ id }) => !retired.some((entry) => entry.id === id));
    if (master) return master;
    throw new StuckError(
      'ERR_STUCK_MASTER_KEY',
      'The keys are re-sealed under a master key that this process lacks. Add its provider and restart.',
    );
  }

  hasMaster(masterId: string): boolean {
    return this.masters.some(({ id }) => id === masterId);
  }

  providerOf(masterId: string): KeyProvider {
    const master = this.masters.find(({ id }) => id === masterId);
    if (master) return master.provider;
    throw new StuckError(
      'ERR_STUCK_MASTER_KEY',
      `A key is sealed under the master key ${quote(masterId)}, which no provider has. Add that provider.`,
    );
  }

  /** Whether more than one operation is in flight. */
  get isBusy(): boolean {
    return this.work.running.size > 1;
  }

  /** Runs one operation. `close` waits for it. */
  async run<T>(operation: () => Promise<T>): Promise<T> {
    if (this.work.closing) throw new StuckError('ERR_STUCK_CLOSED', 'The keyring is closed.');
    const running = operation();
    this.work.running.add(running);
    try {
      return await running;
    } finally {
      this.work.running.delete(running);
    }
  }

  close(): Promise<void> {
    this.work.closing ??= this.drainAndClose();
    return this.work.closing;
  }

  private async drainAndClose(): Promise<void> {
    await Promise.allSettled(this.work.running);
    await this.journal.drain();
    await Promise.all([
      ...this.masters.map(({ provider }) => provider.close()),
      this.store.close(),
    ]);
  }
}

/** A keyring, and whom the audit log is to name for what is done to it. */
export interface Admin {
  readonly core: KeyringCore;
  readonly actor: string;
}

export const cores = new WeakMap<object, KeyringCore>();

export function coreOf(keyring: unknown): KeyringCore {
  const core = cores.get(keyring as object);
  if (core) return core;
  const hint = typeof (keyring as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
  throw new StuckError(
    'ERR_STUCK_OPTION',
    `keyring must come from createKeyring()${hint ? ', and this is a promise: await it' : ''}.`,
  );
}

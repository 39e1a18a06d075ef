import { createHmac, timingSafeEqual } from 'node:crypto';
import { quote, StuckError } from '../errors';
import { encodeFields } from '../format/confirmation';
import type { KeyStore, StoredRecord } from '../store/store';
import type { AuditDetails } from './audit/event';
import type { Journal } from './audit/journal';

export const PAGE_SIZE = 500;

/** The broker's accounts and applications. They are here so that a backup holds them with the keys. */
export const BROKER_KIND = 'broker';

/** A record that was authenticated, or is about to be written. */
export interface Opened<Value> {
  readonly kind: string;
  readonly id: string;
  readonly revision: number;
  readonly value: Value;
}

/** A record's next value. Without an event to say why, nothing is written. */
export interface Change<Value> {
  readonly value: Value;
  readonly event?: AuditDetails;
}

/**
 * Throws unless a write is allowed now, and gives the record that says so. That record is written
 * again in the same commit, so a change to it in between fails the commit.
 */
export type Guard = () => Promise<Opened<unknown>>;

/** Reads and writes records under a MAC, so that whoever can write to the store cannot forge one. */
export class Records {
  readonly #store: KeyStore;
  readonly #key: Buffer;
  readonly #journal: Pick<Journal, 'write'>;
  readonly #guard: Guard | undefined;

  constructor(store: KeyStore, key: Buffer, journal: Pick<Journal, 'write'>, guard?: Guard) {
    this.#guard = guard;
    this.#store = store;
    this.#key = key;
    this.#journal = journal;
  }

  /** The same records, whose every write passes `guard` in place of any other. */
  guardedBy(guard: Guard): Records {
    return new Records(this.#store, this.#key, this.#journal, guard);
  }

  async get<Value>(kind: string, id: string): Promise<Opened<Value> | undefined> {
    const [stored] = await this.#store.get(kind, [id]);
    return stored && this.open<Value>(stored);
  }

  /** Records in the order of their ids, not yet authenticated. Logins get a turn between pages. */
  async *scan(
    kind: string,
    prefix = '',
    after?: string,
    limit = PAGE_SIZE,
  ): AsyncGenerator<StoredRecord> {
    for (;;) {
      const page = await this.#store.list(kind, { prefix, after, limit });
      yield* page;
      if (page.length < limit) return;
      after = page.at(-1)?.id;
      await new Promise(setImmediate);
    }
  }

  isAuthentic(stored: StoredRecord): boolean {
    const [expected, actual] = [Buffer.from(this.#mac(stored)), Buffer.from(stored.mac)];
    return expected.length === actual.length && timingSafeEqual(expected, actual);
  }

  open<Value>(stored: StoredRecord): Opened<Value> {
    const { kind, id, revision, body } = stored;
    if (!this.isAuthentic(stored)) {
      throw new StuckError(
        'ERR_STUCK_INTEGRITY',
        `The stored record ${quote(id)} was edited, or swapped with another. Restore it from a backup.`,
      );
    }
    return { kind, id, revision, value: JSON.parse(body) as Value };
  }

  /** Changes one record. If another writer got there first, `change` is asked again. */
  async change<Value>(
    kind: string,
    id: string,
    change: (current: Value | undefined) => Change<Value> | Promise<Change<Value>>,
  ): Promise<Value> {
    for (;;) {
      const current = await this.get<Value>(kind, id);
      const { value, event } = await change(current?.value);
      const revision = current?.revision ?? 0;
      if (!event || (await this.replace([{ kind, id, revision, value }], [event]))) return value;
    }
  }

  /** Writes all, unless one is no longer at its `revision` (0 for a new record). Says whether it did. */
  async replace(
    records: readonly Opened<unknown>[],
    events: readonly AuditDetails[],
  ): Promise<boolean> {
    if (!this.#guard) return this.#write(records, events);
    for (let permit = await this.#guard(); ;) {
      const isAmong = records.some(({ kind, id }) => kind === permit.kind && id === permit.id);
      if (await this.#write(isAmong ? records : [...records, permit], events)) return true;
      const { revision } = permit;
      permit = await this.#guard();
      if (isAmong || permit.revision === revision) return false;
    }
  }

  #write(records: readonly Opened<unknown>[], events: readonly AuditDetails[]): Promise<boolean> {
    return this.#journal.write(
      records.map((record) => this.nextRevision(record)),
      events,
    );
  }

  /** What the store is to hold in place of the record at `revision`. */
  nextRevision({ kind, id, revision, value }: Opened<unknown>): StoredRecord {
    const record = { kind, id, revision: revision + 1, body: JSON.stringify(value) };
    return { ...record, mac: this.#mac(record) };
  }

  #mac({ kind, id, revision, body }: Omit<StoredRecord, 'mac'>): string {
    const fields = encodeFields([kind, id, String(revision), body]);
    return createHmac('sha256', this.#key).update(fields).digest('base64');
  }
}

import type { StateStore } from './state-store';

/**
 * What a database plugin fills. It connects and migrates on first use. It never looks inside what
 * it keeps: the keyring authenticates all of it.
 *
 * Throw a `StuckError`: `ERR_STUCK_STORE` while the database fails, and work again when it is back;
 * and `ERR_STUCK_FORMAT_VERSION` for a schema newer than yours, which you leave untouched.
 */
export interface Store {
  readonly keys: KeyStore;
  readonly audit: AuditStore;
  readonly state: StateStore;

  /** Says where the store is, such as a file's path, in messages to operators. It holds no secret. */
  readonly name?: string;

  /** Gives `false` if the database or its tables were never made. It makes and changes nothing. */
  exists?(): Promise<boolean>;

  /** Throws if the database's own structure is damaged. It may read everything. `doctor` calls it. */
  checkIntegrity?(): Promise<void>;

  /** The store ends with the process, so a new keyring in it is expected and gives no warning. */
  readonly isTemporary?: boolean;

  close(): Promise<void>;
}

/** A key with all its versions, or something else that must last as long. */
export interface StoredRecord {
  readonly kind: string;
  /** Unique within its kind, compared exactly, and at most 2,000 bytes of UTF-8. */
  readonly id: string;
  /** 1 when the record is made, and one more with each change. */
  readonly revision: number;
  readonly body: string;
  readonly mac: string;
}

/** Records are never deleted, and a read always sees every write that has returned, on any node. */
export interface KeyStore {
  /** Those of `ids` that exist, in any order. */
  get(kind: string, ids: readonly string[]): Promise<StoredRecord[]>;

  /** Records whose id starts with `prefix` and follows `after`, in the order of their UTF-8 bytes. */
  list(
    kind: string,
    page: { prefix: string; after?: string; limit: number },
  ): Promise<StoredRecord[]>;

  /**
   * Writes the records and the audit entries, all or none, and resolves once they would survive a
   * power cut. Writes nothing and gives `false` unless each record's revision is the next one.
   */
  write(records: readonly StoredRecord[], audit: readonly AuditEntry[]): Promise<boolean>;

  /**
   * For a store that has more to do before a written key may be released. The keyring waits for it
   * after each `write`, while its other commits go on. `get` must wait for the same work.
   */
  flush?(): Promise<void>;

  /** Removes the bodies that writes have replaced from the database's own files. */
  scrub(): Promise<void>;
}

/** One event. Each running keyring writes a chain of its own, so nodes never wait for each other. */
export interface AuditEntry {
  readonly chain: string;
  /** From 1, and unique within the chain. */
  readonly sequence: number;
  /** Epoch milliseconds. */
  readonly time: number;
  /** The id of the key's record that the event is about, a name for its account or its sort, or empty. */
  readonly record: string;
  readonly body: string;
  readonly mac: string;
}

export interface AuditStore {
  /** Writes the entries durably, all or none. One that exists already is an error. */
  append(entries: readonly AuditEntry[]): Promise<void>;

  /** The entries of one chain that follow the sequence number `after`, in order. */
  read(chain: string, page: { after: number; limit: number }): Promise<AuditEntry[]>;

  /** The last entry of every chain, in any order. */
  heads(): Promise<AuditEntry[]>;

  /** The entries that match, ordered by time, then chain (by bytes), then sequence. */
  query(query: AuditQuery): Promise<AuditEntry[]>;

  /**
   * The entries that match, in the reverse of `query`'s order. Without this method, a page of the
   * newest events is found by reading all the older ones.
   */
  queryBackwards?(query: BackwardsAuditQuery): Promise<AuditEntry[]>;

  /** Deletes the entries of one chain up to and including the sequence number `through`. */
  remove(chain: string, through: number): Promise<void>;
}

export interface AuditQuery {
  /** Only entries whose `record` starts with this. It must be quick for a whole id. */
  readonly recordPrefix?: string;
  /** Only entries that follow this one in the order. */
  readonly after?: Pick<AuditEntry, 'time' | 'chain' | 'sequence'>;
  /** Only entries from before this time. */
  readonly before?: number;
  readonly limit: number;
}

export interface BackwardsAuditQuery {
  /** Only entries whose `record` starts with this. It may be empty. */
  readonly recordPrefix: string;
  /** Only entries from this time on. */
  readonly since: number;
  /** Only entries that come before this one in `query`'s order. */
  readonly before: Pick<AuditEntry, 'time' | 'chain' | 'sequence'>;
  readonly limit: number;
}

import {
  messageOf,
  StuckError,
  type AuditStore,
  type KeyStore,
  type StuckErrorCode,
  type WarningCode,
} from '../../src/plugin-api';
import { auditStore } from './audit';
import { Connection } from './connection';
import { keyStore } from './keys';
import { stateTable, type StateTable } from './state';

/** All that a store asks of its database. Arguments and results are plain data. */
export interface Operations extends Required<KeyStore>, Required<AuditStore>, StateTable {
  exists(): Promise<boolean>;
  checkIntegrity(): Promise<void>;
  close(): void;
}

export interface Request {
  readonly id: number;
  /** Tells apart the stores of one process, which may have the same path. */
  readonly store: number;
  /** Used in a store's first request to a server. */
  readonly open: { readonly path: string; readonly mayCreate: boolean };
  readonly operation: keyof Operations;
  readonly args: readonly unknown[];
}

export interface Failure {
  readonly code: StuckErrorCode;
  readonly message: string;
  /** An error loses its code on the way between threads, so this is not one. */
  readonly cause?: { readonly code: unknown; readonly message: string };
}

export type Reply =
  | { readonly id: number; readonly result?: unknown; readonly failure?: Failure }
  | { readonly warning: WarningCode; readonly message: string };

/** The places in the memory that a worker shares with the thread that started it. */
export const FLAGS = { started: 0, ending: 1, ended: 2 } as const;

/** Owns the connections, and runs each request on its store's connection. */
export class Server {
  readonly #send: (reply: Reply) => void;
  readonly #isEnding: () => boolean;
  readonly #stores = new Map<number, Operations>();

  constructor(send: (reply: Reply) => void, isEnding = (): boolean => false) {
    this.#isEnding = isEnding;
    this.#send = send;
  }

  async answer({ id, store, open, operation, args }: Request): Promise<void> {
    try {
      const operations = this.#stores.get(store) ?? this.#open(store, open);
      if (operation === 'close') this.#stores.delete(store);
      const run = operations[operation].bind(operations) as (
        ...args: readonly unknown[]
      ) => unknown;
      this.#send({ id, result: await run(...args) });
    } catch (error) {
      this.#send({ id, failure: toFailure(error) });
    }
  }

  /** For the end of the thread. The driver would close the files without checking whose they are. */
  closeAll(): void {
    for (const operations of this.#stores.values()) operations.close();
  }

  #open(store: number, { path, mayCreate }: Request['open']): Operations {
    const db = new Connection(path, mayCreate, this.#isEnding, (warning, message) =>
      this.#send({ warning, message }),
    );
    const operations = operationsOf(db);
    this.#stores.set(store, operations);
    return operations;
  }
}

function operationsOf(db: Connection): Operations {
  return {
    ...keyStore(db),
    ...auditStore(db),
    ...stateTable(db),
    exists: () => db.exists(),
    checkIntegrity: () => db.checkIntegrity(),
    close: () => db.close(),
  };
}

function toFailure(error: unknown): Failure {
  if (!(error instanceof StuckError)) return { code: 'ERR_STUCK_STORE', message: messageOf(error) };
  const cause = error.cause as { code?: unknown } | undefined;
  return {
    code: error.code,
    message: error.message,
    cause: cause && { code: cause.code, message: messageOf(cause) },
  };
}

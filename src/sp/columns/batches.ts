import { quote, StuckError } from '../../errors';
import { checkOptionNames } from '../../options';

const MAX_CONFLICTS = 5;

/** How far a back-fill or a re-encryption has come. The counts are of this run. */
export interface BatchProgress<Id> {
  /** The id of the last finished row. Pass it as `after` to resume. */
  readonly after: Id | undefined;
  readonly read: number;
  readonly changed: number;
  /** Rows that went to `onError`. While there are any, do not retire the old version. */
  readonly failed: number;
}

export interface BatchOptions<Row, Id> {
  /** Gives up to `limit` whole rows in order of id: those after `after`, or the first if it is undefined. */
  read: (page: { after: Id | undefined; limit: number }) => PromiseLike<Row[]> | Row[];
  /**
   * Runs `UPDATE … SET set WHERE` each column of `where` is equal, and gives the number of rows changed.
   * `where` has the id and the old values, none of them null, so a concurrent write is never overwritten.
   */
  write: (update: {
    set: Partial<Row>;
    where: Partial<Row>;
  }) => PromiseLike<number | bigint> | number | bigint;
  /** Resumes after the row with this id. */
  after?: Id;
  /** Default: 500. */
  batchSize?: number;
  /** Awaited after each batch. Throw to stop. */
  onProgress?: (progress: BatchProgress<Id>) => unknown;
  /** Gets each row that cannot be rewritten, and the run goes on. Without it, the first one ends the run. */
  onError?: (error: unknown, row: Row) => unknown;
}

type Update<Row> = Parameters<BatchOptions<Row, unknown>['write']>[0];

/** Goes through a table in order of id, and writes each update that `plan` gives. */
export async function runBatches<Row, Id>(
  options: BatchOptions<Row, Id>,
  idOf: (row: Row) => Id,
  plan: (row: Row) => Promise<Update<Row> | undefined>,
): Promise<BatchProgress<Id>> {
  checkBatchOptions(options);
  const { batchSize: limit = 500, onProgress, onError = rethrow } = options;
  const progress = { after: options.after, read: 0, changed: 0, failed: 0 };
  const fail = async (error: unknown, row: Row): Promise<undefined> => {
    await onError(error, row);
    progress.failed++;
  };
  let conflicts = 0;

  for (;;) {
    const rows = await options.read({ after: progress.after, limit });
    checkPage(rows, idOf, progress.after);
    if (rows.length === 0) return progress;
    for (const row of rows) {
      const update = await plan(row).catch((error: unknown) => fail(error, row));
      if (update && isWritten(await options.write(update))) progress.changed++;
      // Someone wrote first, perhaps under an old version or to one column only. Read it again.
      else if (update && ++conflicts < MAX_CONFLICTS) break;
      else if (update) await fail(neverWritten(idOf(row)), row);
      conflicts = 0;
      progress.read++;
      progress.after = idOf(row);
    }
    await onProgress?.({ ...progress });
  }
}

function checkBatchOptions<Row, Id>(options: BatchOptions<Row, Id>): void {
  const names = ['read', 'write', 'after', 'batchSize', 'onProgress', 'onError'];
  checkOptionNames(options, names, 'The batch options');
  const { read, write, onProgress = read, onError = read, batchSize = 1 } = options;
  const areFunctions = [read, write, onProgress, onError].every(
    (each) => typeof each === 'function',
  );
  if (areFunctions && Number.isSafeInteger(batchSize) && batchSize > 0) return;
  throw new StuckError(
    'ERR_STUCK_OPTION',
    'read, write, onProgress and onError must be functions, and batchSize a whole number from 1.',
  );
}

/** A `read` that ignores `after` would make the run endless, and one out of order would skip rows. */
function checkPage<Row, Id>(rows: Row[], idOf: (row: Row) => Id, after: Id | undefined): void {
  const isNew = (id: Id): boolean =>
    id !== undefined && id !== null && (after === undefined || String(id) !== String(after));
  // Only the database knows in which order text is.
  const isInOrder = (id: Id, at: number, ids: Id[]): boolean =>
    !['number', 'bigint'].includes(typeof id) || id >= (ids[at - 1] ?? id);
  if (
    Array.isArray(rows) &&
    rows.map(idOf).every((id, at, ids) => isNew(id) && isInOrder(id, at, ids))
  )
    return;
  throw new StuckError(
    'ERR_STUCK_CALLBACK',
    'read must give an array of rows with their ids, in order of id, and only those after `after`.',
  );
}

function isWritten(count: unknown): boolean {
  if (count === 0 || count === 0n) return false;
  if (count === 1 || count === 1n) return true;
  throw new StuckError(
    'ERR_STUCK_CALLBACK',
    'write must give the number of rows that it changed: 1, or 0 if `where` matched none.',
  );
}

function neverWritten(id: unknown): StuckError {
  return new StuckError(
    'ERR_STUCK_CALLBACK',
    `write changed no row ${quote(id)} in ${MAX_CONFLICTS} tries. Either the row keeps changing, ` +
      'or `where` does not match the values that read gave.',
  );
}

function rethrow(error: unknown): never {
  throw error;
}

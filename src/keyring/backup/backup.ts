import { randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { quote, StuckError, toStuckError } from '../../errors';
import { checkOptionNames } from '../../options';
import { toEvent, type Link } from '../audit/chain';
import { readChain } from '../audit/query';
import type { Admin, KeyringCore } from '../core';
import { KEY_KIND, sealsOf, type KeyRecord } from '../key-record';
import type { Master } from '../masters/header';
import type { Progress } from '../progress';
import type { BatchReport, Problem } from '../scan';
import { contents } from './contents';
import { readItems, writeItems, type Item } from './file';

const MAX_ATTEMPTS = 3;

/** Writes a sealed backup while logins go on. The file appears only once it is on disk and has been read back. */
export async function backUp(
  { core, actor }: Admin,
  path: string,
  options: Progress = {},
): Promise<BatchReport> {
  checkOptionNames(options, ['onProgress'], 'backup');
  if (existsSync(path)) {
    throw new StuckError(
      'ERR_STUCK_BACKUP',
      `${quote(path)} exists. A backup never replaces a file.`,
    );
  }
  const partial = `${path}.${randomUUID()}.partial`;
  let report: BatchReport;
  try {
    report = await writeBetweenMoves(core, partial, options);
    await rename(partial, path);
    await syncDirectory(dirname(path));
  } catch (error) {
    await rm(partial, { force: true }).catch(() => undefined);
    throw toStuckError(error, 'ERR_STUCK_BACKUP', `The backup ${quote(path)} could not be written`);
  }
  await core.journal.record([{ action: 'backup', actor, count: report.count }]);
  return report;
}

/** A key that moves while we scan may be written under both its names, and be restored to two owners. */
async function writeBetweenMoves(
  core: KeyringCore,
  path: string,
  progress: Progress,
): Promise<BatchReport> {
  for (let attempt = 1; ; attempt++) {
    const heads = await core.store.audit.heads();
    const { count, problems } = await write(core, path, heads, progress);
    const moved = await movedSince(core, heads);
    if (moved.length === 0 || attempt === MAX_ATTEMPTS)
      return { count, problems: [...problems, ...moved.map(movedMeanwhile)] };
    await rm(path);
  }
}

/** The ids of the records that a move has changed since the log had these heads. */
async function movedSince(core: KeyringCore, heads: readonly Link[]): Promise<string[]> {
  const reached = new Map(heads.map(({ chain, sequence }) => [chain, sequence]));
  const moved: string[] = [];
  for (const { chain, sequence } of await core.store.audit.heads()) {
    if (sequence === reached.get(chain)) continue;
    for await (const entry of readChain(core, chain, reached.get(chain) ?? 0)) {
      if (entry.sequence > sequence) break;
      if (toEvent(entry).action === 'move') moved.push(entry.record);
    }
  }
  return moved;
}

async function write(
  core: KeyringCore,
  path: string,
  heads: readonly Link[],
  options: Progress,
): Promise<BatchReport> {
  const problems: Problem[] = [];
  let [count, done] = [0, 0];
  async function* counted(): AsyncGenerator<Item> {
    for await (const item of contents(core, heads, problems)) {
      if (item.item === 'record' && item.kind === KEY_KIND) {
        count++;
        const foreign = sealsOf(item.value as KeyRecord).find(
          ({ master }) => !core.hasMaster(master),
        );
        if (foreign) problems.push(needsMaster(item.id, foreign.master));
      }
      done++;
      options.onProgress?.(done);
      yield item;
    }
  }

  // A retired master key may be the one that leaked.
  const retired = (await core.header()).masters.filter((entry) => entry.retired);
  const sealing = await core.sealingMaster();
  const masters = core.masters.filter(
    ({ id }) => id === sealing.id || !retired.some((entry) => entry.id === id),
  );
  const file = await open(path, 'ax', 0o600);
  await writeItems(file, masters, counted())
    .then(() => file.sync())
    .finally(() => file.close());
  await readBack(path, masters);
  return { count, problems };
}

async function readBack(path: string, masters: readonly Master[]): Promise<void> {
  const file = await open(path, 'r');
  try {
    const frames = readItems(file, masters);
    while (!(await frames.next()).done);
  } finally {
    await file.close();
  }
}

function movedMeanwhile(record: string): Problem {
  return {
    record,
    code: 'ERR_STUCK_BACKUP',
    message:
      'It was moved while the backup was taken, so the backup may have its key under two names. Back up again once the move has ended.',
  };
}

function needsMaster(record: string, master: string): Problem {
  return {
    record,
    code: 'ERR_STUCK_MASTER_KEY',
    message:
      `It is in the backup, but sealed under the master key ${quote(master)}, which no provider here has. ` +
      'It cannot be restored without that master key. Find the node that has it, and keep a copy.',
  };
}

export async function syncDirectory(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const directory = await open(path, 'r');
  await directory.sync().finally(() => directory.close());
}

import type { SealedState } from '../../http/sealed-state';
import { WaitingRoom, type Ticket } from '../../http/waiting-room';
import { digest, isFull } from '../../store/state-records';
import type { Site } from '../site';

const ATTEMPT_MS = 15 * 60_000;
const MAX_PER_SERVICE = 20;

const MAX_IN_PROCESS = 10_000;

/** What a service remembers of an attempt, and how often that has changed. */
export interface Remembered {
  readonly memory: Record<string, unknown>;
  readonly changes: number;
}

/** What this process could not store because the store was full, oldest first. */
const inProcess = new Map<string, Remembered>();

/** Where a browser's attempts at one service wait. */
export function attemptsAt<Value>(site: Site, service: string): WaitingRoom<Value> {
  const key = site.core.subkey('broker attempt');
  return new WaitingRoom({
    owner: { entityId: site.entityId, state: site.core.store.state },
    cookies: site.cookies,
    keys: () => key,
    name: `attempt.${service}`,
    noun: 'login',
    timeoutMs: ATTEMPT_MS,
    maxPerBrowser: MAX_PER_SERVICE,
  });
}

/**
 * A service's newest memory. The cookie carries it, so a login needs nothing from the store. But a
 * service may count wrong guesses there, and an earlier cookie must not undo that. So a change after
 * the first step is also stored, or kept in this process while the store is full.
 *
 * `save` gives nothing if another request has changed the memory meanwhile.
 */
export async function recall(
  site: Site,
  { secret, value }: Ticket<Remembered>,
): Promise<Pick<Remembered, 'memory'> & { save: () => Promise<Remembered | undefined> }> {
  const stored: SealedState<Remembered> = site.state('attempt-memory');
  const [id, entry] = [digest(secret), await stored.get(secret)];
  const kept = inProcess.get(id);
  const newest = [entry?.value, kept].reduce<Remembered>(
    (best, each) => (each && each.changes >= best.changes ? each : best),
    value,
  );
  const memory = structuredClone(newest.memory);
  const save = async (): Promise<Remembered | undefined> => {
    if (JSON.stringify(memory) === JSON.stringify(newest.memory))
      return { memory, changes: newest.changes };
    const next = { memory, changes: newest.changes + 1 };
    const isSaved = await (
      entry ? stored.replace(secret, entry, next) : stored.add(secret, next, ATTEMPT_MS)
    ).catch((error: unknown) => {
      if (!isFull(error)) throw error;
      return inProcess.get(id) === kept && keepInProcess(id, next);
    });
    return isSaved ? next : undefined;
  };
  return { memory, save };
}

function keepInProcess(id: string, remembered: Remembered): true {
  inProcess.delete(id);
  const [oldest = ''] = inProcess.set(id, remembered).keys();
  if (inProcess.size > MAX_IN_PROCESS) inProcess.delete(oldest);
  return true;
}

import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { messageOf, StuckError } from '../../errors';
import { overLimit } from '../limits';
import type { Job, Outcome, Progress, Setup } from './job';

/** One network's jobs. */
interface Queue {
  running: number;
  readonly waiting: (() => void)[];
}

/**
 * The threads of one package. Networks take turns, and none gets more than half of the threads,
 * so a stranger whose messages make the package loop delays only their own network.
 */
export class WorkerPool {
  readonly #setup: Setup;
  readonly #workers = new Set<Worker>();
  readonly #idle = new Set<Worker>();
  /** The network that was served longest ago comes first. */
  readonly #queues = new Map<string, Queue>();
  #running = 0;
  #isClosed = false;

  constructor(setup: Setup) {
    this.#setup = setup;
  }

  async run(job: Job, network: string): Promise<Progress> {
    const { limits } = this.#setup;
    const queue = this.#queues.get(network) ?? { running: 0, waiting: [] };
    if (queue.waiting.length >= limits.maxWaiting) {
      const { message } = overLimit(limits, 'maxWaiting', "The number of this network's messages");
      throw new StuckError('ERR_STUCK_RATE_LIMIT', message);
    }
    this.#queues.set(network, queue);
    await new Promise<void>((resolve) => {
      queue.waiting.push(resolve);
      this.#startNext();
    });
    try {
      return await this.#runNow(job);
    } finally {
      this.#running--;
      if (--queue.running + queue.waiting.length === 0) this.#queues.delete(network);
      this.#startNext();
    }
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#workers].map((worker) => worker.terminate()));
  }

  #startNext(): void {
    const { maxWorkers } = this.#setup.limits;
    if (this.#running >= maxWorkers) return;
    let next: [string, Queue] | undefined;
    for (const [network, queue] of this.#queues) {
      // A network with no job running goes before one that has some.
      const most = next?.[1].running ?? Math.ceil(maxWorkers / 2);
      if (queue.waiting.length > 0 && queue.running < most) next = [network, queue];
    }
    if (!next) return;
    const [network, queue] = next;
    this.#queues.delete(network);
    this.#queues.set(network, queue);
    this.#running++;
    queue.running++;
    queue.waiting.shift()?.();
  }

  async #runNow(job: Job): Promise<Progress> {
    if (this.#isClosed) throw new StuckError('ERR_STUCK_CLOSED', 'The service is closed.');
    const { limits } = this.#setup;
    const [idle] = this.#idle;
    const worker = idle ?? (await this.#startWorker());
    this.#idle.delete(worker);
    worker.ref();
    worker.postMessage(job);
    let timer: NodeJS.Timeout | undefined;
    // QuickJS can interrupt only between instructions, and a single one can take minutes.
    const timeout = new Promise<never>((_, reject) => {
      const error = (): Error => overLimit(limits, 'timeoutMs', "The package's running time");
      timer = setTimeout(() => reject(error()), limits.timeoutMs);
    });
    const outcome = await Promise.race([answerOf(worker), timeout])
      .catch(async (error: unknown) => {
        await worker.terminate();
        throw error;
      })
      .finally(() => clearTimeout(timer));
    worker.unref();
    this.#idle.add(worker);
    return progressOf(outcome);
  }

  async #startWorker(): Promise<Worker> {
    // The host's flags and variables, which may hold secrets, are not meant for this thread.
    const worker = new Worker(join(__dirname, 'worker.js'), {
      workerData: this.#setup,
      execArgv: [],
      env: {},
    });
    this.#workers.add(worker);
    // An error is followed by `exit`, and `answerOf` reports it to whoever waits.
    worker.on('error', () => undefined);
    worker.once('exit', () => {
      this.#workers.delete(worker);
      this.#idle.delete(worker);
    });
    progressOf(await answerOf(worker));
    return worker;
  }
}

function answerOf(worker: Worker): Promise<Outcome> {
  return new Promise((resolve, reject) => {
    const onEnd = (cause: unknown): void => {
      const message = `The package's thread has ended (${messageOf(cause)}).`;
      reject(new StuckError('ERR_STUCK_PACKAGE', message, { cause }));
    };
    worker.once('error', onEnd).once('exit', onEnd);
    worker.once('message', (outcome: Outcome) => {
      worker.off('error', onEnd).off('exit', onEnd);
      resolve(outcome);
    });
  });
}

function progressOf(outcome: Outcome): Progress {
  if ('code' in outcome) throw new StuckError(outcome.code, outcome.message);
  return outcome;
}

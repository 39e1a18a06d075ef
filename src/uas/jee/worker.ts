// A thread that runs one package's jobs, one at a time. The pool ends it if a job takes too long.
import { X509Certificate } from 'node:crypto';
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf, quote, StuckError, toStuckError } from '../../errors';
import { overLimit } from '../limits';
import { basicServices } from '../services/basic';
import { guestSource } from './guest';
import type { Job, Outcome, Progress, Setup } from './job';
import { loadSandbox, type Sandbox } from './quickjs';
import { Replay } from './replay';

const { program, limits, ...setup } = workerData as Setup;
const authorities = setup.authorities.map((pem) => new X509Certificate(pem));

/**
 * A Basic Service works outside the sandbox's memory, and `readTlv` needs over 100 bytes there for
 * each character that it is given. So a call may be only this fraction of the limit.
 */
const CALL_SHARE = 128;

async function runJob(sandbox: Sandbox, job: Job): Promise<Progress> {
  const { task, journal, files, publicKeys } = job;
  const replay = new Replay(journal, limits);
  const basic = basicServices({
    algorithms: program.manifest.algorithms,
    authorities,
    files,
    publicKeys,
    once: (name, make) => replay.once(name, make),
    ask: (request) => replay.ask(request),
  });
  const services = new Map(Object.entries(basic))
    .set('send', (message) => replay.send(message))
    .set('receive', () => replay.receive());
  const call = (name: string, json: string): string => {
    try {
      const service = services.get(name);
      if (!service || replay.hasStopped) throw new Error('The service is not available');
      if (json.length > limits.maxMemoryBytes / CALL_SHARE) {
        const message = `The package's call of a Basic Service is over 1/${CALL_SHARE} of limits.maxMemoryBytes (${limits.maxMemoryBytes}).`;
        throw replay.fail(new StuckError('ERR_STUCK_LIMIT', message));
      }
      return JSON.stringify({ value: service(...(JSON.parse(json) as unknown[])) });
    } catch (error) {
      return JSON.stringify({ error: messageOf(error) });
    }
  };

  const input = JSON.stringify({ program, task, services: Object.keys(basic) });
  const output = await sandbox(guestSource(), input, {
    memoryBytes: limits.maxMemoryBytes,
    call,
    onOutOfMemory: () => replay.fail(overLimit(limits, 'maxMemoryBytes', "The package's memory")),
    shouldStop: () => replay.hasStopped,
  }).catch((error: unknown) => JSON.stringify({ error: messageOf(error) }));
  if (replay.hasStopped) return replay.progress;

  if (output.length > limits.maxStateBytes)
    throw overLimit(limits, 'maxStateBytes', "The package's result");
  const { result, error } = JSON.parse(output) as { result?: unknown; error?: unknown };
  if (error === undefined) return { ...replay.progress, result };
  throw task === 'run'
    ? new StuckError('ERR_STUCK_PROTOCOL', `The login was refused: ${quote(error)}.`)
    : new StuckError('ERR_STUCK_PACKAGE', `The package does not work: ${quote(error)}.`);
}

function toOutcome(error: unknown): Outcome {
  const { code, message } = toStuckError(error, 'ERR_STUCK_PACKAGE', 'The package failed');
  return { code, message };
}

const answer = (outcome: Outcome): void => parentPort?.postMessage(outcome);

// The first answer says that the worker is ready, so that its start counts against no job's time.
loadSandbox().then(
  (sandbox) => {
    parentPort?.on(
      'message',
      (job: Job) => void runJob(sandbox, job).catch(toOutcome).then(answer),
    );
    answer({ journal: [] });
  },
  (error: unknown) => answer(toOutcome(error)),
);

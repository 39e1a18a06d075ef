import type { X509Certificate } from 'node:crypto';
import type { Awaitable } from '../../callback';
import type { CapsPackage } from '../caps/package';
import { badPackage } from '../caps/files';
import { overLimit, type CapsLimits } from '../limits';
import type { OutsideRequest } from '../services/basic';
import type { RevocationCheck } from '../services/revocation';
import type { Journal, Progress, Task } from './job';
import { publicHalf, useKey, type LongTermKey } from './keys';
import { WorkerPool } from './pool';

type Keys = ReadonlyMap<string, LongTermKey>;

/** What the operator, or the user of a client, gives to a package. */
export interface Resources {
  readonly url: string;
  readonly attributes?: readonly string[];
  /** These two are asked at each message. */
  readonly keys?: () => Awaitable<Keys>;
  readonly files?: () => Awaitable<ReadonlyMap<string, Buffer>>;
  readonly authorities?: readonly X509Certificate[];
  readonly isRevoked?: RevocationCheck;
}

/** A run waits for the answer to `sent`, or has ended with `result`. */
export type Turn = Pick<Progress, 'journal' | 'sent' | 'result'> & { readonly isDone: boolean };

const OUTSIDE: readonly string[] = ['sign', 'decrypt', 'agree', 'isRevoked'];

/** The job execution environment, for one role of one package. It keeps nothing about any run. */
export class Environment {
  readonly #caps: CapsPackage;
  readonly #resources: Resources;
  readonly #limits: CapsLimits;
  readonly #pool: WorkerPool;

  constructor(
    caps: CapsPackage,
    side: 'broker' | 'client',
    resources: Resources,
    limits: CapsLimits,
  ) {
    const { manifest, scripts } = caps;
    const { url, authorities = [], attributes: wanted = [] } = resources;
    const attributes = Object.fromEntries(wanted.map((name) => [name, caps.attributes[name]]));
    this.#caps = caps;
    this.#resources = resources;
    this.#limits = limits;
    this.#pool = new WorkerPool({
      program: { manifest, scripts, role: caps[side], url, attributes },
      limits,
      authorities: authorities.map(String),
    });
  }

  /** Does a task that needs no client, and gives its result. */
  async perform(task: Exclude<Task, 'run'>): Promise<unknown> {
    const { isDone, result } = await this.#advance(task, [], '');
    if (isDone) return result;
    throw badPackage('The package waits for a message outside its protocol');
  }

  /** @param network Whose turn it takes among the threads. */
  start(network: string): Promise<Turn> {
    return this.#advance('run', [], network);
  }

  resume(journal: Journal, message: unknown, network: string): Promise<Turn> {
    return this.#advance('run', [...journal, ['receive', message]], network);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  /** A run that needs a key stops, and is repeated with the result. So no thread waits for a token. */
  async #advance(task: Task, journal: Journal, network: string): Promise<Turn> {
    const keys: Keys = (await this.#resources.keys?.()) ?? new Map();
    const given = [...((await this.#resources.files?.()) ?? [])];
    const files = new Map(given.map(([name, file]) => [name, file.toString('hex')]));
    const publicKeys = new Map([...keys].map(([name, key]) => [name, publicHalf(key)]));
    for (;;) {
      const job = { task, journal, files, publicKeys };
      const { waitsFor, ...turn } = await this.#pool.run(job, network);
      if (!waitsFor || waitsFor.name === 'receive') return { ...turn, isDone: !waitsFor };
      const used = turn.journal.filter(([name]) => OUTSIDE.includes(name));
      if (used.length >= this.#limits.maxKeyOperations) {
        const what = "The login's use of keys and revocation lists";
        throw overLimit(this.#limits, 'maxKeyOperations', what);
      }
      journal = [...turn.journal, [waitsFor.name, await this.#serve(waitsFor, keys)]];
    }
  }

  #serve(request: OutsideRequest, keys: Keys): Promise<string | boolean> {
    const { authorities, isRevoked } = this.#resources;
    if (request.name === 'isRevoked') {
      const authority = authorities?.[request.authority];
      if (authority && isRevoked) return isRevoked(authority, request.serial);
    } else {
      const key = keys.get(request.key);
      if (key) return useKey(key, request, this.#caps.manifest.algorithms);
    }
    throw badPackage(`The package was given nothing to ${request.name} with`);
  }
}

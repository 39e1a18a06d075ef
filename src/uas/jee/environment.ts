import type { X509Certificate } from 'node:crypto';
import type { CapsPackage } from '../caps/package';
import { badPackage } from '../caps/files';
import { overLimit, type CapsLimits } from '../limits';
import type { OutsideRequest } from '../services/basic';
import type { RevocationCheck } from '../services/revocation';
import type { Journal, Progress, Task } from './job';
import { publicHalf, useKey, type LongTermKey } from './keys';
import { WorkerPool } from './pool';

/** What the operator, or the user of a client, gives to a package. */
export interface Resources {
  readonly url: string;
  readonly attributes?: readonly string[];
  readonly keys?: ReadonlyMap<string, LongTermKey>;
  readonly files?: ReadonlyMap<string, Buffer>;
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
    const { url, keys = [], files = [], authorities = [], attributes: wanted = [] } = resources;
    const attributes = Object.fromEntries(wanted.map((name) => [name, caps.attributes[name]]));
    this.#caps = caps;
    this.#resources = resources;
    this.#limits = limits;
    this.#pool = new WorkerPool({
      program: { manifest, scripts, role: caps[side], url, attributes },
      limits,
      authorities: authorities.map(String),
      files: new Map([...files].map(([name, file]) => [name, file.toString('hex')])),
      publicKeys: new Map([...keys].map(([name, key]) => [name, publicHalf(key)])),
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
  async #advance(task: Task, known: Journal, network: string): Promise<Turn> {
    const { journal, waitsFor, ...rest } = await this.#pool.run({ task, journal: known }, network);
    if (!waitsFor || waitsFor.name === 'receive') return { ...rest, journal, isDone: !waitsFor };
    if (journal.filter(([name]) => OUTSIDE.includes(name)).length >= this.#limits.maxKeyOperations)
      throw overLimit(
        this.#limits,
        'maxKeyOperations',
        "The login's use of keys and revocation lists",
      );
    return this.#advance(task, [...journal, [waitsFor.name, await this.#serve(waitsFor)]], network);
  }

  #serve(request: OutsideRequest): Promise<string | boolean> {
    const { keys, authorities, isRevoked } = this.#resources;
    if (request.name === 'isRevoked') {
      const authority = authorities?.[request.authority];
      if (authority && isRevoked) return isRevoked(authority, request.serial);
    } else {
      const key = keys?.get(request.key);
      if (key) return useKey(key, request, this.#caps.manifest.algorithms);
    }
    throw badPackage(`The package was given nothing to ${request.name} with`);
  }
}

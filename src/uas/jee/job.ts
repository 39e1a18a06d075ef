// What passes between the broker's thread and a worker.
import type { StuckErrorCode } from '../../errors';
import type { CompiledRole } from '../aps/compile';
import type { Manifest } from '../caps/manifest';
import type { CapsLimits } from '../limits';
import type { OutsideRequest } from '../services/basic';

/**
 * All that came into a run from outside, in order: messages, random values, times and signatures.
 * With it any node can repeat the run up to where it waits, so no context outlives a request.
 */
export type Journal = readonly (readonly [service: string, result: unknown])[];

/** What the package's code is started with. None of it is secret. */
export interface Program {
  readonly manifest: Manifest;
  readonly scripts: Readonly<Record<string, string>>;
  readonly role: CompiledRole;
  /** The service's URL, which is the broker's name in the protocol. */
  readonly url: string;
  /** The part of the attribute configuration that the operator asks for. */
  readonly attributes: Readonly<Record<string, unknown>>;
}

/** The same for each job of a worker. It holds no private key. */
export interface Setup {
  readonly program: Program;
  readonly limits: CapsLimits;
  /** As PEM. */
  readonly authorities: readonly string[];
}

/**
 * `check` finds what the role needs and the package lacks. `init` also runs the package's
 * initialisation code. `run` goes on to the protocol, and then to the application logic.
 * `test` runs the package's own tests.
 */
export type Task = 'check' | 'init' | 'run' | 'test';

export interface Job {
  readonly task: Task;
  readonly journal: Journal;
  /** By name, in hex. They come with each job, as the operator can renew them. */
  readonly files: ReadonlyMap<string, string>;
  readonly publicKeys: ReadonlyMap<string, string>;
}

export interface Progress {
  readonly journal: Journal;
  /** What the run has sent since it last received. */
  readonly sent?: unknown;
  /** Nothing once the run has ended. */
  readonly waitsFor?: OutsideRequest | { name: 'receive' };
  readonly result?: unknown;
}

export type Outcome = Progress | { readonly code: StuckErrorCode; readonly message: string };

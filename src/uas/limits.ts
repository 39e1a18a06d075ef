import { StuckError } from '../errors';
import { checkOptionNames } from '../options';
import { APS_LIMITS, DEEPEST_TERM, type ApsLimits } from './aps/limits';

/** Bounds on what a package and its logins may cost. Passing one is `ERR_STUCK_LIMIT`. */
export interface CapsLimits extends ApsLimits {
  /** How long the package's code may run for one message. Default: 5,000. */
  timeoutMs: number;
  /** The memory of one run, from 16 MiB to 2 GiB. Default: 32 MiB. */
  maxMemoryBytes: number;
  /** The most threads that run this package at once. One network can use half of them. Default: 4. */
  maxWorkers: number;
  /** The messages from one network that can wait for a thread. Default: 64. */
  maxWaiting: number;
  /** All that one login has received and drawn at random, as JSON. It also bounds each message. Default: 64 KiB. */
  maxStateBytes: number;
  /** Uses of long-term keys, and revocation checks, in one login. Default: 16. */
  maxKeyOperations: number;
  /** The size of the archive, and also of its files together once they are unpacked. Default: 4 MiB. */
  maxArchiveBytes: number;
  /** The files and folders in the archive. Default: 256. */
  maxArchiveEntries: number;
}

const MIB = 1024 * 1024;

const DEFAULTS: Readonly<CapsLimits> = {
  ...APS_LIMITS,
  timeoutMs: 5000,
  maxMemoryBytes: 32 * MIB,
  maxWorkers: 4,
  maxWaiting: 64,
  maxStateBytes: 64 * 1024,
  maxKeyOperations: 16,
  maxArchiveBytes: 4 * MIB,
  maxArchiveEntries: 256,
};

/** QuickJS's WebAssembly module asks for 16 MiB to start with. A timer takes no more than the most. */
const [LEAST_MEMORY, MOST] = [16 * MIB, 2 ** 31 - 1];

export function resolveCapsLimits(given: Partial<CapsLimits> = {}): CapsLimits {
  checkOptionNames(given, Object.keys(DEFAULTS), 'limits');
  const limits = { ...DEFAULTS };
  for (const name of Object.keys(DEFAULTS) as (keyof CapsLimits)[]) {
    const [value, least] = [
      given[name] ?? DEFAULTS[name],
      name === 'maxMemoryBytes' ? LEAST_MEMORY : 1,
    ];
    const most = name === 'maxTermDepth' ? DEEPEST_TERM : MOST;
    if (!Number.isInteger(value) || value < least || value > most) {
      const message = `limits.${name} must be a whole number from ${least} to ${most}.`;
      throw new StuckError('ERR_STUCK_OPTION', message);
    }
    limits[name] = value;
  }
  return limits;
}

/** `what` reads like "The archive's size". */
export function overLimit(limits: CapsLimits, name: keyof CapsLimits, what: string): StuckError {
  return new StuckError('ERR_STUCK_LIMIT', `${what} is over limits.${name} (${limits[name]}).`);
}

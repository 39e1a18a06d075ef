import { StuckError } from '../errors';
import type { KeyFilter } from '../keyring/key-filter';
import type { KeyOwner, KeyRef } from '../keyring/key-ref';
import type { Flag, Invocation } from './command';

export const KEY_FLAGS: Record<string, Flag> = {
  name: { value: 'NAME', help: "The key's name" },
  user: {
    value: 'ID',
    help: 'Its owner is this user. At a broker, also an address, a NameID or a short id',
  },
  group: { value: 'ID', help: 'Its owner is this group' },
  'app-owned': { help: 'Its owner is the application itself' },
  app: {
    value: 'APP',
    help: "Its key space: the SP's entity ID, unless the release rule sets one",
  },
};

export function usage(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${problem}. See --help.`);
}

/** The owner in `--user`, `--group` or `--app-owned`, each after `prefix`. */
export function ownerFrom({ value, has }: Invocation, prefix = ''): KeyOwner | undefined {
  const [user, group] = [value(`${prefix}user`), value(`${prefix}group`)];
  const owners: KeyOwner[] = [];
  if (user !== undefined) owners.push({ user });
  if (group !== undefined) owners.push({ group });
  if (has(`${prefix}app-owned`)) owners.push('app');
  if (owners.length > 1) throw usage('Give one owner');
  return owners[0];
}

export function filterFrom(invocation: Invocation): KeyFilter {
  const { value } = invocation;
  return withoutUndefined({ name: value('name'), owner: ownerFrom(invocation), app: value('app') });
}

export function refFrom(invocation: Invocation): KeyRef {
  const { name, owner, app } = filterFrom(invocation);
  if (name !== undefined && owner && app !== undefined) return { name, owner, app };
  throw usage('Name the key with --name, --app, and one of --user, --group and --app-owned');
}

export function withoutUndefined<Given extends object>(given: Given): Given {
  return Object.fromEntries(
    Object.entries(given).filter(([, value]) => value !== undefined),
  ) as Given;
}

export function required({ value }: Invocation, flag: string): string {
  const given = value(flag);
  if (given === undefined) throw usage(`--${flag} is missing`);
  return given;
}

export function countFrom(text: string, flag: string): number {
  if (!/^[1-9]\d{0,8}$/.test(text)) throw usage(`--${flag} must be a whole number from 1`);
  return Number(text);
}

/** Only ISO 8601 with a zone, or a day in UTC: 01/02/2026 and local times mean different things to different people. */
export function dateFrom(text: string, flag: string): Date {
  const [, day] = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d[\d:.]*(?:Z|[+-]\d\d:\d\d))?$/.exec(text) ?? [];
  const date = new Date(text);
  // Date takes 30 February for 2 March.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day))
    return date;
  throw usage(`--${flag} must be like 2026-01-31 (UTC) or 2026-01-31T09:00+01:00`);
}

import { quote, StuckError } from '../../errors';
import { valuesOf } from '../../sp/flows/attributes';

/** Names of groups, under the id of the service that states them: `{ corp: ['sales', 'legal'] }`. */
export type Groups = Readonly<Record<string, readonly string[]>>;

export const MAX_GROUP_BYTES = 256;

/** Those that are listed under one service. */
export function groupsAt(groups: Groups | undefined, service: string): readonly string[] {
  return valuesOf(groups ?? {}, service);
}

/** Each as `service:group`, which is how forms, metadata and commands write them. */
export function writeGroups(groups: Groups | undefined): string[] {
  return Object.entries(groups ?? {}).flatMap(([service, names]) =>
    names.map((name) => `${service}:${name}`),
  );
}

/** Undoes `writeGroups`. Empty lines are skipped. */
export function readGroups(lines: readonly string[]): Groups | undefined {
  const groups = new Map<string, string[]>();
  for (const line of new Set(lines.map((each) => each.trim()).filter(Boolean))) {
    const [, service, name] = /^([a-z][a-z\d-]*):\s*(.+)$/s.exec(line) ?? [];
    if (!service || !name)
      throw refusal(`Write the group ${quote(line)} after its service's id, as in corp:sales`);
    if (Buffer.byteLength(name) > MAX_GROUP_BYTES)
      throw refusal(`The name of the group ${quote(line)} is over ${MAX_GROUP_BYTES} bytes`);
    groups.set(service, [...new Set(groups.get(service)).add(name)]);
  }
  return groups.size > 0 ? Object.fromEntries(groups) : undefined;
}

/** Checks an option. An empty one is refused, as it could mean everybody or nobody. */
export function parseGroups(given: unknown, what: string): Groups {
  const isNames = (names: unknown): boolean =>
    Array.isArray(names) &&
    names.length > 0 &&
    names.every((name) => typeof name === 'string' && /^.+$/.test(name) && name === name.trim());
  const isShaped =
    typeof given === 'object' &&
    given !== null &&
    Object.entries(given).every(([id, names]) => /^[a-z][^:]*$/.test(id) && isNames(names));
  const groups = isShaped && readGroups(writeGroups(given as Groups));
  if (groups) return groups;
  throw refusal(
    `${what} must list groups under the id of the service that states them, as in { "corp": ["sales"] }`,
  );
}

export function withServiceRenamed(
  groups: Groups | undefined,
  from: string,
  to: string,
): Groups | undefined {
  const renamed = (line: string): string =>
    line.startsWith(`${from}:`) ? to + line.slice(from.length) : line;
  return readGroups(writeGroups(groups).map(renamed));
}

function refusal(problem: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `${problem}.`);
}

// Every key that an application was ever allowed. Users may have data under it, so its name must not come to mean another.
import { quote } from '../../errors';
import { deliveredNames, invalid, type KeySetting, type Settings } from './settings';

export type KeyHistory = readonly Pick<KeySetting, 'name' | 'owner' | 'type'>[];

export function withKeysOf({ keys }: Settings, history: KeyHistory = []): KeyHistory {
  const added = keys.filter((key) => !entryFor(history, key));
  return [...history, ...added.map(({ name, owner, type }) => ({ name, owner, type }))];
}

export function checkTypesStay({ keys }: Settings, history: KeyHistory = []): void {
  for (const key of keys) {
    const { type } = entryFor(history, key) ?? key;
    if (type !== key.type)
      throw invalid(
        `The key ${quote(key.name)} is of type ${type}. Use another name for another type`,
      );
  }
}

/** Another owner means another key under the same name. In the portal a review shows that; in a file nothing would. */
export function checkOwnersStay({ keys }: Settings, history: KeyHistory = []): void {
  for (const key of keys.filter((each) => !entryFor(history, each))) {
    const names = [key.name, ...deliveredNames(key)];
    const earlier = history.find(
      ({ name, owner }) =>
        names.includes(name) || (owner === 'group' && key.name.startsWith(`${name}:`)),
    );
    if (earlier) {
      throw invalid(
        `The key ${quote(earlier.name)} has been one for each ${earlier.owner}. With another owner, users would get ` +
          'another key under its name, and their data would not open. Use another name',
      );
    }
  }
}

function entryFor(
  history: KeyHistory,
  { name, owner }: KeySetting,
): KeyHistory[number] | undefined {
  return history.find((each) => each.name === name && each.owner === owner);
}

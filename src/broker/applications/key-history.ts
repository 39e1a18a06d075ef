// Every key that an application was ever allowed. Users may have data under it, so its name must not come to mean another.
import { quote } from '../../errors';
import { readEndpoints } from './endpoints';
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

/** In the portal a review warns of this. In a file nothing would. */
export function checkOwnersStay(settings: Settings, history?: KeyHistory): void {
  const change = changeOfOwner(settings, history);
  if (change) throw invalid(`${change}. Use another name`);
}

/** An application that takes its logins where a removed one did is that one, under an id with another key space. */
export function checkIdStays(removed: Settings, added: readonly Settings[]): void {
  const urls = loginUrlsOf(removed);
  const successor = added.find((each) => loginUrlsOf(each).some((url) => urls.includes(url)));
  if (!successor) return;
  throw invalid(
    `The application ${quote(removed.entityId)} seems to have the new id ${quote(successor.entityId)}, so its users would get new keys and NameIDs. ` +
      'Put the old id back. If you mean the change, start once with neither in the list, use saml-stuck keys move, and then declare the new one',
  );
}

function loginUrlsOf(settings: Settings): string[] {
  const consumers = readEndpoints(settings)?.assertionConsumerServices ?? [];
  return [...consumers.map(({ location }) => location), ...(settings.client?.redirectUris ?? [])];
}

/** Says so if a name is to have another owner, and with it another key. */
export function changeOfOwner({ keys }: Settings, history: KeyHistory = []): string | undefined {
  for (const key of keys.filter((each) => !entryFor(history, each))) {
    const names = [key.name, ...deliveredNames(key)];
    const earlier = history.find(
      ({ name, owner }) =>
        names.includes(name) || (owner === 'group' && key.name.startsWith(`${name}:`)),
    );
    if (earlier) {
      return (
        `The key ${quote(earlier.name)} has been one for each ${earlier.owner}. With another owner, users would get ` +
        'another key under its name, and their data would not open'
      );
    }
  }
  return undefined;
}

function entryFor(
  history: KeyHistory,
  { name, owner }: KeySetting,
): KeyHistory[number] | undefined {
  return history.find((each) => each.name === name && each.owner === owner);
}

// What edits make of a user's attributes. Any attribute that is not named here is dropped, a password too.
import type { DirectoryUser, Email } from '../data/directory';
import { editsIn, flagOf, textOf, type Edit } from './edits';
import { holds, wantedBy } from './filter';
import { invalid } from './refusal';

export const NAME_PARTS = [
  'formatted',
  'familyName',
  'givenName',
  'middleName',
  'honorificPrefix',
  'honorificSuffix',
];

const MAX_EMAILS = 100;

export type UserAttributes = Pick<
  DirectoryUser,
  'userName' | 'externalId' | 'active' | 'displayName' | 'name' | 'emails'
>;

export function edited(before: Partial<UserAttributes>, edits: readonly Edit[]): UserAttributes {
  let { userName, externalId, active = true, displayName, name, emails } = before;
  for (const edit of edits) {
    if (edit.attribute === 'username') userName = textOf(edit);
    if (edit.attribute === 'externalid') externalId = textOf(edit);
    if (edit.attribute === 'active') active = flagOf(edit) ?? active;
    if (edit.attribute === 'displayname') displayName = textOf(edit);
    if (edit.attribute === 'name') name = editedName(name, edit);
    if (edit.attribute === 'emails') emails = editedEmails(emails ?? [], edit);
    if ((emails?.length ?? 0) > MAX_EMAILS)
      throw invalid('invalidValue', `A user can have ${MAX_EMAILS} emails.`);
  }
  if (!userName) throw invalid('invalidValue', 'A user needs a userName.');
  if (!externalId) {
    throw invalid(
      'invalidValue',
      "A user needs an externalId, which must be the subject of that user's logins at the broker.",
    );
  }
  return {
    userName,
    externalId,
    active,
    displayName,
    name,
    emails: emails?.length ? emails : undefined,
  };
}

function editedName(before: UserAttributes['name'], edit: Edit): UserAttributes['name'] {
  if (!edit.sub && (edit.op === 'remove' || edit.value === null)) return undefined;
  const parts = new Map(Object.entries(before ?? {}));
  for (const each of subEdits(edit)) {
    const part = NAME_PARTS.find((known) => known.toLowerCase() === each.attribute);
    if (!part) continue;
    const text = textOf(each);
    if (text) parts.set(part, text);
    else parts.delete(part);
  }
  return parts.size > 0 ? Object.fromEntries(parts) : undefined;
}

function editedEmails(before: readonly Email[], edit: Edit): Email[] {
  if (edit.where === undefined && !edit.sub) {
    const given = [edit.value ?? []].flat().flatMap((each) => editedEmail({}, editsIn(each)));
    const keys = new Set(given.map(({ type, value }) => `${String(type)} ${value}`));
    const others = before.filter(({ type, value }) => !keys.has(`${String(type)} ${value}`));
    if (edit.op === 'remove') return given.length > 0 ? others : [];
    return edit.op === 'add' ? [...others, ...given] : given;
  }
  const wanted = wantedBy(edit);
  const isMeant = (each: Email): boolean => holds({ each }, { attribute: 'each', wanted });
  if (edit.op === 'remove' && !edit.sub) return before.filter((each) => !isMeant(each));
  if (before.some(isMeant))
    return before.flatMap((each) => (isMeant(each) ? editedEmail(each, subEdits(edit)) : each));
  // Entra ID sets `emails[type eq "work"].value` whether or not there is such an address.
  return [
    ...before,
    ...editedEmail({}, [...editsIn(Object.fromEntries(wanted)), ...subEdits(edit)]),
  ];
}

/** Gives none if it has no address left. */
function editedEmail({ value, type, primary }: Partial<Email>, edits: readonly Edit[]): Email[] {
  for (const edit of edits) {
    if (edit.attribute === 'value') value = textOf(edit);
    if (edit.attribute === 'type') type = textOf(edit);
    if (edit.attribute === 'primary') primary = flagOf(edit);
  }
  return value ? [{ value, type, primary }] : [];
}

function subEdits({ op, sub, value }: Edit): Edit[] {
  return sub ? [{ op, attribute: sub, value }] : editsIn(value, op);
}

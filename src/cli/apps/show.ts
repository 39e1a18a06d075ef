import type {
  ApplicationDescription,
  ApplicationSummary,
} from '../../broker/applications/administration';
import { writeGroups } from '../../broker/groups/names';
import { quote } from '../../errors';
import { EXIT, type Invocation } from '../command';
import { table } from '../output';

export function applicationLine({
  id,
  name,
  state,
  isWaiting,
  isDeclared,
}: ApplicationSummary): string {
  const notes = [state, isDeclared && 'declared', isWaiting && 'waits for approval'];
  return `${id}  ${notes.filter(Boolean).join(', ')}${name === id ? '' : `  ${quote(name)}`}`;
}

export function applicationLines(description: ApplicationDescription): string[] {
  const { owner = 'none', approved, changes, warnings, review } = description;
  const rows: [string, string][] = [['Owner', owner]];
  if (approved) {
    const { services, attributes, keys, allow, queries, consent } = approved;
    const protocols = [approved.metadata && 'SAML', approved.redirectUris && 'OpenID Connect'];
    rows.push(
      ['Protocols', protocols.filter(Boolean).join(', ')],
      ['Services', services.join(', ')],
      ['For', writeGroups(allow).join(', ') || 'everybody'],
      ['Attributes', attributes.map(({ name }) => name).join(', ') || 'none'],
      ...keys.map(({ name, owner, groups }): [string, string] => [
        'Key',
        `${quote(name)}, one for each ${[owner, ...writeGroups(groups)].join(' ')}`,
      ]),
      ['Queries', queries ? 'yes' : 'no'],
      ['Consent', consent ? 'asked' : 'not asked'],
    );
  }
  const changed = changes.flatMap(({ setting, before, now, isInForce }) => [
    `  ${setting}${isInForce ? ' (in force)' : ''}`,
    ...before.filter((line) => !now.includes(line)).map((line) => `    - ${line}`),
    ...now.map((line) => `    ${before.includes(line) ? ' ' : '+'} ${line}`),
  ]);
  return [
    applicationLine(description),
    ...table(rows),
    ...(changed.length > 0 ? ['Not yet approved:', ...changed] : []),
    ...warnings,
    ...(review ? [`Review: ${review}`] : []),
  ];
}

export function showApplication(
  { print }: Invocation,
  description: ApplicationDescription,
): number {
  print(description, applicationLines(description));
  return EXIT.ok;
}

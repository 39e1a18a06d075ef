// Finds applications through the indexes. Each hit is checked against the application itself.
import type { KeyringCore } from '../../keyring/core';
import { certificateEndOf, wordsIn } from '../../keyring/indexes/entries';
import { newestSettings, type Application, type Applications } from './applications';

interface Sources {
  readonly core: KeyringCore;
  readonly applications: Applications;
}

const MAX_READS = 100;

/** The one with this entity ID. Or else those whose names have these words, or whose entity IDs start so. */
export async function findApplications(
  { core, applications }: Sources,
  text: string,
  limit: number,
): Promise<Application[]> {
  const exact = await applications.get(text);
  if (exact?.approved) return [exact];
  // Any user can register another application's name as an entity ID, and must not hide it by that.
  const named = await applicationsNamed({ core, applications }, text, limit);
  const others = named.filter(({ entityId }) => entityId !== text);
  if (others.length > 0) return others;
  return exact ? [exact] : (await applications.page({ prefix: text, limit })).applications;
}

/** Those whose names have all of these words. */
export async function applicationsNamed(
  { core, applications }: Sources,
  text: string,
  limit: number,
): Promise<Application[]> {
  const words = wordsIn(text);
  const [longest = ''] = words.toSorted((a, b) => b.length - a.length);
  const found: Application[] = [];
  let reads = 0;
  for await (const { target } of core.indexes.find('application-word', longest, {
    pageSize: MAX_READS,
  })) {
    const application = await applications.get(target);
    const own = application
      ? wordsIn((application.approved ?? newestSettings(application)).name)
      : [];
    if (application && words.every((word) => own.includes(word))) found.push(application);
    if (found.length === limit || ++reads === MAX_READS) break;
  }
  return found;
}

/** Those in force whose certificates end within this period, the earliest first. */
export async function expiringApplications(
  { core, applications }: Sources,
  [from, until]: readonly [Date, Date],
  limit: number,
): Promise<{ entityId: string; name: string; endsAt: string }[]> {
  const found = [];
  const options = { after: from.toISOString(), pageSize: limit };
  for await (const { target } of core.indexes.find('application-expiry', '', options)) {
    const [endsAt = '', entityId = ''] = target.split(' ');
    if (endsAt > until.toISOString()) break;
    const settings = await applications.inForce(entityId);
    if (!settings || certificateEndOf(settings) !== endsAt) continue;
    if (found.push({ entityId, name: settings.name, endsAt }) === limit) break;
  }
  return found;
}

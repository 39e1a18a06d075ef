import { serviceSecret } from '../../broker/data/state';
import { messageOf } from '../../errors';
import { coreOf } from '../../keyring/core';
import { download } from '../../sp/metadata-url/download';
import { checkSuccessor, readEdition } from '../../sp/metadata-url/edition';
import { KeptCopy, usableCopy, type Kept } from '../../sp/metadata-url/kept-copy';
import { readMetadataSource, type MetadataSource } from '../../sp/metadata-url/options';
import { readIdp } from '../../sp/strategy/idp';
import type { ServiceConfig } from '../config/broker';
import type { Config } from '../config/config';
import { readFileArgument } from '../files';
import { openKeyring } from '../keyring-command';
import { judgeMetadata } from './files';
import { attempt, type Finding } from './finding';

/** Many IdPs date their metadata two days ahead, so only a shorter time is a sign of trouble. */
const WARNING_MS = 24 * 3_600_000;

/** Tries each service's refresh as a node would, but stores nothing. */
export async function checkFetchedMetadata(config: Config): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const service of config.broker?.services ?? []) {
    if (service.options.idpMetadataUrl === undefined) continue;
    findings.push(...(await attempt(service.path, () => checkService(config, service))));
  }
  return findings;
}

async function checkService(
  config: Config,
  { path: subject, files, options }: ServiceConfig,
): Promise<Finding[]> {
  const given = { ...options };
  for (const [name, file] of Object.entries(files))
    given[name] = await readFileArgument(String(file), `${subject}.${name}`);
  const source = readMetadataSource(given) as MetadataSource;
  const kept = await readKept(config, source, typeof options.id === 'string' ? options.id : 'saml');
  const findings: Finding[] = [];
  const add = (level: Finding['level'], message: string): number =>
    findings.push({ level, subject, message });

  let edition = kept && usableCopy(kept, source);
  const copy =
    kept && edition
      ? `Logins use the copy from ${new Date(kept.fetchedAt).toISOString()}.`
      : 'The store has no copy of it.';
  try {
    const next = readEdition(await download(source), source, edition?.history);
    checkSuccessor(next, edition);
    readIdp({ idpMetadata: next.metadata.xml }, source.limits);
    edition = next;
    add('ok', `The metadata at ${source.name} can be fetched, and passes every check.`);
    if (kept?.failure) add('warning', `A node's last refresh failed. ${kept.failure} ${copy}`);
  } catch (error) {
    add('error', `The metadata at ${source.name} cannot be refreshed. ${messageOf(error)} ${copy}`);
  }
  if (!edition) return findings;
  const { validUntil = Infinity } = edition.metadata;
  if (validUntil > Date.now() && validUntil < Date.now() + WARNING_MS)
    add('warning', `The metadata expires at ${new Date(validUntil).toISOString()} (validUntil).`);
  return [...findings, ...judgeMetadata(subject, edition.metadata)];
}

async function readKept(
  config: Config,
  source: MetadataSource,
  service: string,
): Promise<Kept | undefined> {
  const keyring = await openKeyring(config);
  try {
    const core = coreOf(keyring);
    return (await new KeptCopy(source, core.store.state, serviceSecret(core, service)).read()).kept;
  } finally {
    await keyring.close();
  }
}

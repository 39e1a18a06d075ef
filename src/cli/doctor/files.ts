import type { X509Certificate } from 'node:crypto';
import { statSync } from 'node:fs';
import { readCertificates } from '../../input/certificate';
import { examineMetadata, type EntityMetadata } from '../../input/metadata';
import { expiryNotice } from '../../input/metadata-expiry';
import { decodeText } from '../../input/text';
import { DAY_MS } from '../../keyring/clock';
import { OWN_XML_LIMITS } from '../../limits';
import type { Config } from '../config/config';
import { readSecret, secretsIn } from '../config/secret';
import { readFileArgument } from '../files';
import { attempt, type Finding } from './finding';

const WARNING_DAYS = 30;

export function checkPermissions(config: Config): Finding[] {
  if (process.platform === 'win32') return [];
  const files = secretsIn(config).flatMap((secret) => ('file' in secret ? secret.file : []));
  return [...new Set(files), ...('sqlite' in config.store ? [config.store.sqlite] : [])]
    .filter((file) => (statSync(file, { throwIfNoEntry: false })?.mode ?? 0) & 0o007)
    .map((file) => ({
      level: 'warning',
      subject: file,
      message: 'Every user of this machine can get at it. Use chmod 600.',
    }));
}

/** Runs those of the broker. The store's and the providers' run when they are opened. */
export async function checkSecretCommands({ broker }: Config): Promise<Finding[]> {
  const commands = secretsIn(broker).filter((secret) => 'command' in secret);
  const findings = commands.map((secret) =>
    attempt(secret.option, async () => {
      await readSecret(secret);
      return [{ level: 'ok', subject: secret.option, message: 'Its command answers.' }];
    }),
  );
  return (await Promise.all(findings)).flat();
}

export async function checkCertificates({
  certificates,
  metadata,
  broker,
}: Config): Promise<Finding[]> {
  const check = (examine: (file: string, bytes: Buffer) => Finding[]) => (file: string) =>
    attempt(file, async () => examine(file, await readFileArgument(file, 'The entry')));
  const upstreams = (broker?.services ?? []).flatMap(({ files, options: { idpIssuer } }) =>
    [files.idpMetadata ?? []]
      .flat()
      .map(check((file, bytes) => checkMetadata(file, bytes, idpIssuer))),
  );
  const findings = await Promise.all([
    ...[...certificates, ...(broker?.certificates ?? [])].map(
      check((file, bytes) =>
        readCertificates(bytes, 'The file').map((each) => expiryOf(file, each)),
      ),
    ),
    ...metadata.map(check(checkMetadata)),
    ...upstreams,
  ]);
  // One after the other, since there may be more files than a process can have open.
  for (const { files } of broker?.applications ?? [])
    if (files.metadata) findings.push(await check(checkApplication)(files.metadata));
  return findings.flat();
}

function checkApplication(subject: string, bytes: Buffer): Finding[] {
  const wanted = { role: 'sp', limits: OWN_XML_LIMITS } as const;
  return judgeMetadata(subject, examineMetadata(bytes, 'The file', wanted));
}

function checkMetadata(subject: string, bytes: Buffer, entityId?: unknown): Finding[] {
  const metadata = examineMetadata(bytes, 'The file', {
    role: decodeText(bytes, 'The file').includes('IDPSSODescriptor') ? 'idp' : 'sp',
    entityId: typeof entityId === 'string' ? entityId : undefined,
    limits: OWN_XML_LIMITS,
  });
  return judgeMetadata(subject, metadata);
}

export function judgeMetadata(subject: string, metadata: EntityMetadata): Finding[] {
  const findings = [
    ...metadata.signingCertificates,
    ...metadata.encryptionCertificates.map(({ certificate }) => certificate),
  ].map((each) => expiryOf(subject, each));
  const message = expiryNotice(metadata);
  return message ? [{ level: 'warning', subject, message }, ...findings] : findings;
}

function expiryOf(subject: string, certificate: X509Certificate): Finding {
  const expiry = new Date(certificate.validTo);
  const days = Math.floor((expiry.getTime() - Date.now()) / DAY_MS);
  const name = `The certificate ${certificate.subject.replaceAll('\n', ', ')}`;
  const day = expiry.toISOString().slice(0, 10);
  const advice = 'Publish a new one beside it, and remove it once your peers have the new one.';
  if (days < 0) return { level: 'error', subject, message: `${name} expired on ${day}. ${advice}` };
  if (days < WARNING_DAYS)
    return { level: 'warning', subject, message: `${name} expires on ${day}. ${advice}` };
  return { level: 'ok', subject, message: `${name} is valid until ${day}.` };
}

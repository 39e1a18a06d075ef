import { adviceOnBindings, readBindings } from '../../broker/accounts/bindings';
import { Transaction } from '../../broker/accounts/transaction';
import { isInTheFuture } from '../../keyring/clock';
import { coreOf } from '../../keyring/core';
import { ManyVersions } from '../../keyring/many-versions';
import type { MasterStatus } from '../../keyring/masters/status';
import type { Progress } from '../../keyring/progress';
import { rolledBack } from '../../keyring/rollback/halt';
import { forEachKey } from '../../keyring/scan';
import type { Config, ProviderConfig } from '../config/config';
import { createProvider, openStore } from '../config/plugins';
import { openKeyring } from '../keyring-command';
import { counted } from '../keys/show';
import { attempt, type Finding } from './finding';

/** Each part by itself first, so that one fault does not hide another. */
export async function checkKeyring(config: Config, progress: Progress): Promise<Finding[]> {
  const findings = await attempt('store', async () => {
    const store = await openStore(config, false);
    try {
      await store.checkIntegrity?.();
    } finally {
      await store.close();
    }
    return [{ level: 'ok', subject: 'store', message: 'It answers, and holds a keyring.' }];
  });
  for (const [index, provider] of config.providers.entries()) {
    const subject = `providers[${index}]`;
    findings.push(...(await attempt(subject, () => checkProvider(subject, provider))));
  }
  if (findings.some(({ level }) => level === 'error')) return findings;
  return [...findings, ...(await attempt('keyring', () => checkMasters(config, progress)))];
}

async function checkProvider(subject: string, config: ProviderConfig): Promise<Finding[]> {
  const provider = await createProvider(config, false);
  try {
    await provider.open({ mayCreate: false });
    const abilities = Object.entries((await provider.describe?.()) ?? {}).map(
      ([name, value]) => `${name}: ${value === true ? 'yes' : value || 'no'}`,
    );
    return [`It has a master key (${provider.name}).`, ...abilities].map((message) => ({
      level: 'ok',
      subject,
      message,
    }));
  } finally {
    await provider.close();
  }
}

async function checkMasters(config: Config, progress: Progress): Promise<Finding[]> {
  const keyring = await openKeyring(config);
  try {
    await coreOf(keyring).sealingMaster();
    const many = new ManyVersions();
    let misdated = 0;
    const { problems } = await forEachKey(coreOf(keyring), {}, progress, ({ id, value }) => {
      many.add(id, value);
      if (isInTheFuture(value.versions[0]?.createdAt ?? 0)) misdated++;
      return true;
    });
    const { rolledBackAt } = await coreOf(keyring).header();
    const errors = [...(rolledBackAt === undefined ? [] : [rolledBack(rolledBackAt)]), ...problems];
    const stopped = adviceOnBindings(await readBindings(new Transaction(coreOf(keyring))));
    const warnings = [
      many.advice,
      misdated > 0 &&
        `The newest version of ${counted(misdated, 'key')} is dated in the future. Check every node's clock, and rotate by age.`,
    ].filter((message) => typeof message === 'string');
    return [
      ...(await keyring.masters(progress)).flatMap(judgeMaster),
      ...errors.map(({ message }): Finding => ({ level: 'error', subject: 'keyring', message })),
      ...stopped.map((message): Finding => ({ level: 'error', subject: 'broker', message })),
      ...warnings.map((message): Finding => ({ level: 'warning', subject: 'keyring', message })),
    ];
  } finally {
    await keyring.close();
  }
}

function judgeMaster({
  id,
  provider,
  available,
  retired,
  versions,
  canGo,
}: MasterStatus): Finding[] {
  const subject = `master key ${id}`;
  const seals = `It seals ${counted(versions, 'key version')}`;
  if (!available) {
    const message = `${seals}, and no provider here has it. Add its provider (${provider}).`;
    return versions > 0 ? [{ level: 'error', subject, message }] : [];
  }
  if (canGo)
    return [
      { level: 'warning', subject, message: 'The store no longer needs it. Remove its provider.' },
    ];
  if (retired)
    return [
      {
        level: 'warning',
        subject,
        message: `${seals} after an unfinished re-seal. Run master reseal.`,
      },
    ];
  return [{ level: 'ok', subject, message: `${seals}.` }];
}

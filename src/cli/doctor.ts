import { EXIT, type Command } from './command';
import { readConfig } from './config/config';
import { checkExposure } from './doctor/exposure';
import { checkFetchedMetadata } from './doctor/fetched-metadata';
import { checkCertificates, checkPermissions, checkSecretCommands } from './doctor/files';
import { attempt } from './doctor/finding';
import { checkKeyring } from './doctor/keyring';
import { CONFIG_FLAG } from './keyring-command';
import { progress } from './progress';

export const command: Command = {
  flags: CONFIG_FLAG,
  async run(invocation) {
    const findings = await attempt('configuration', async () => {
      const config = await readConfig(invocation);
      return [
        { level: 'ok', subject: 'configuration', message: `${config.path} is valid.` },
        ...checkPermissions(config),
        ...(config.broker ? checkExposure(config.broker) : []),
        ...(await checkSecretCommands(config)),
        ...(await checkKeyring(config, progress(invocation, 'keys seen'))),
        ...(await checkCertificates(config)),
        ...(await checkFetchedMetadata(config)),
      ];
    });
    const lines = findings.map(
      ({ level, subject, message }) => `${level.padEnd(7)} ${subject}: ${message}`,
    );
    invocation.print({ findings }, lines);
    return findings.some(({ level }) => level === 'error') ? EXIT.problems : EXIT.ok;
  },
};

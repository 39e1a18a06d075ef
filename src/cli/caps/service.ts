import type { AuthenticationService } from '../../broker';
import { isTokenKey } from '../../format/token-key';
import { capsService, type CapsServiceOptions } from '../../uas';
import { isShipped } from '../../uas/caps/files';
import type { CapsConfig } from '../config/broker';
import { readFileArgument } from '../files';
import { readConfiguredKey } from '../private-key';

/** The service of a `caps` entry in the configuration. It closes its tokens when it is closed. */
export async function createCapsService(
  config: CapsConfig,
  options: Partial<CapsServiceOptions>,
): Promise<AuthenticationService> {
  const [keys, files] = [new Map<string, Key>(), new Map<string, Buffer>()];
  const closeKeys = async (): Promise<void> => {
    for (const key of keys.values()) if (isTokenKey(key)) await key.close();
  };
  try {
    for (const [name, key] of config.keys) keys.set(name, await readConfiguredKey(key));
    for (const [name, file] of config.files)
      files.set(name, await readFileArgument(file, `files.${name}`));
    const service = await capsService({
      ...options,
      package: isShipped(config.package)
        ? config.package
        : await readFileArgument(config.package, 'package'),
      keys: Object.fromEntries(keys),
      files: Object.fromEntries(files),
    });
    const close = async (): Promise<void> => {
      await service.close?.();
      await closeKeys();
    };
    return { ...service, close };
  } catch (error) {
    await closeKeys();
    throw error;
  }
}

type Key = Awaited<ReturnType<typeof readConfiguredKey>>;

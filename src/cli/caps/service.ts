import type { AuthenticationService } from '../../broker';
import { isTokenKey } from '../../format/token-key';
import { capsService, type CapsServiceOptions } from '../../uas';
import { isShipped } from '../../uas/caps/files';
import type { CapsConfig } from '../config/broker';
import { readFileArgument, watched } from '../files';
import { readConfiguredKey } from '../private-key';

/** The service of a `caps` entry in the configuration. It closes its tokens when it is closed. */
export async function createCapsService(
  config: CapsConfig,
  options: Partial<CapsServiceOptions>,
): Promise<AuthenticationService> {
  const keys = new Map<string, Key>();
  const closeKeys = async (): Promise<void> => {
    for (const key of keys.values()) if (isTokenKey(key)) await key.close();
  };
  // A terminal's certificate and key last only days, so their files are read again when they change.
  const keyFiles = [...config.keys.values()].flatMap((key) => ('file' in key ? key.file : []));
  const readKeys = async (): Promise<Record<string, Key>> => {
    for (const [name, key] of config.keys)
      if ('file' in key || !keys.has(name)) keys.set(name, await readConfiguredKey(key));
    return Object.fromEntries(keys);
  };
  const readFiles = async (): Promise<Record<string, Buffer>> => {
    const files = new Map<string, Buffer>();
    for (const [name, file] of config.files)
      files.set(name, await readFileArgument(file, `files.${name}`));
    return Object.fromEntries(files);
  };
  try {
    const service = await capsService({
      ...options,
      package: isShipped(config.package)
        ? config.package
        : await readFileArgument(config.package, 'package'),
      keys: watched(keyFiles, readKeys),
      files: watched([...config.files.values()], readFiles),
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

import { readFile } from 'node:fs/promises';
import { pathToFileURL } from 'node:url';
import {
  certificateService,
  oidcService,
  passkeyService,
  samlService,
  type AuthenticationService,
} from '../../broker';
import { StuckError, toStuckError } from '../../errors';
import type { CapsConfig, ServiceConfig } from '../config/broker';
import { readSecret, readSecretText } from '../config/secret';
import { readFileArgument, watched } from '../files';

const MAKERS = {
  saml: samlService,
  oidc: oidcService,
  passkey: passkeyService,
  certificate: certificateService,
};

export async function createService({
  kind,
  path,
  secrets,
  files,
  options,
  caps,
}: ServiceConfig): Promise<AuthenticationService> {
  if (kind === 'module') return loadModule(String(files.path), options.options, path);
  const read = { ...options };
  for (const [name, secret] of Object.entries(secrets)) {
    read[name] = await (name === 'clientSecret' ? readSecretText(secret) : readSecret(secret));
  }
  for (const [name, given] of Object.entries(files)) {
    const contents = (file: string): Promise<Buffer> => readFileArgument(file, `${path}.${name}`);
    const paths = [given].flat();
    if (name === 'revocationLists')
      read[name] = watched(paths, () => Promise.all(paths.map((file) => readFile(file))));
    else
      read[name] = await (Array.isArray(given)
        ? Promise.all(given.map(contents))
        : contents(given));
  }
  try {
    if (kind !== 'caps') return MAKERS[kind](read as never);
    // Loaded only by those who use it.
    const { createCapsService } = await import('../caps/service.js');
    return await createCapsService(caps as CapsConfig, read);
  } catch (error) {
    const { code, message } = toStuckError(error, 'ERR_STUCK_OPTION', 'It failed');
    throw new StuckError(code, `${path}: ${message}`, { cause: error });
  }
}

async function loadModule(
  file: string,
  options: unknown,
  path: string,
): Promise<AuthenticationService> {
  try {
    const { default: make } = (await import(pathToFileURL(file).href)) as {
      default: (options: unknown) => Promise<AuthenticationService>;
    };
    return await make(options);
  } catch (error) {
    throw toStuckError(
      error,
      'ERR_STUCK_OPTION',
      `${path}.path must export a function that gives a service`,
    );
  }
}

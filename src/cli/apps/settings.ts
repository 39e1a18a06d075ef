import { SETTING_NAMES, type ApplicationOptions } from '../../broker/applications/options';
import { checkOptionNames } from '../../options';
import type { Flag, Invocation } from '../command';
import { readFileArgument, readJsonFile } from '../files';

export const SETTINGS_FLAGS: Record<string, Flag> = {
  metadata: { value: 'FILE', help: "The application's SAML metadata" },
  settings: { value: 'FILE', help: 'JSON with name, services, attributes, keys, allow or queries' },
  logo: { value: 'FILE', help: 'A PNG' },
  'redirect-uri': { value: 'URI', multiple: true, help: 'Where an OpenID Connect login may end' },
  'post-logout-redirect-uri': { value: 'URI', multiple: true, help: 'Where its logout may end' },
  'encryption-key': { value: 'FILE', help: "The client's certificate or public key" },
};

export async function settingsIn({ value, values }: Invocation): Promise<ApplicationOptions> {
  const [metadata, settings, logo, key] = ['metadata', 'settings', 'logo', 'encryption-key'].map(
    value,
  );
  const [redirectUris, postLogoutRedirectUris] = [
    values('redirect-uri'),
    values('post-logout-redirect-uri'),
  ];
  const given = settings === undefined ? {} : await readJsonFile(settings, '--settings');
  checkOptionNames(given, SETTING_NAMES, '--settings');
  return {
    ...(given as ApplicationOptions),
    ...(metadata !== undefined && { metadata: await readFileArgument(metadata, '--metadata') }),
    ...(logo !== undefined && { logo: await readFileArgument(logo, '--logo') }),
    ...(key !== undefined && { encryptionKey: await readFileArgument(key, '--encryption-key') }),
    ...(redirectUris.length > 0 && { redirectUris }),
    ...(postLogoutRedirectUris.length > 0 && { postLogoutRedirectUris }),
  };
}

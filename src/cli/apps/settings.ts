import { SETTING_NAMES, type ApplicationOptions } from '../../broker/applications/options';
import { checkOptionNames } from '../../options';
import { usage } from '../arguments';
import type { Flag, Invocation } from '../command';
import { readFileArgument, readJsonFile } from '../files';

export const SETTINGS_FLAGS: Record<string, Flag> = {
  metadata: { value: 'FILE', help: "The application's SAML metadata" },
  settings: { value: 'FILE', help: 'JSON with name, services, attributes, keys, allow or queries' },
  logo: { value: 'FILE', help: 'A PNG' },
};

export async function settingsIn({ value }: Invocation): Promise<Partial<ApplicationOptions>> {
  const [metadata, settings, logo] = Object.keys(SETTINGS_FLAGS).map(value);
  if (!(metadata ?? settings ?? logo)) throw usage('Give --metadata, --settings or --logo');
  const given = settings === undefined ? {} : await readJsonFile(settings, '--settings');
  checkOptionNames(given, SETTING_NAMES, '--settings');
  return {
    ...(given as Partial<ApplicationOptions>),
    ...(metadata !== undefined && { metadata: await readFileArgument(metadata, '--metadata') }),
    ...(logo !== undefined && { logo: await readFileArgument(logo, '--logo') }),
  };
}

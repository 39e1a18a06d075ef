import { html, type Html } from '../../html/html';
import { commonName } from '../../sp/flows/attributes';
import { readPng } from '../applications/logo';
import {
  checkSettings,
  keyFields,
  MAX_LOGO_KB,
  parseKeySetting,
  type Settings,
} from '../applications/settings';
import { readGroups, writeGroups } from '../groups/names';
import { attributeLabel } from '../login/wording';
import type { Site } from '../site';
import { folded } from '../web/components';
import { checkbox, field } from '../web/controls';
import type { UserVisit } from '../web/visit';
import { keyFieldset } from './key-form';

const NEEDS = [
  ['no', 'Not sent'],
  ['optional', 'Optional'],
  ['required', 'Required'],
] as const;

/** The settings as the form would send them. */
export function fieldsOf({
  name,
  services,
  attributes,
  keys,
  queries,
  allow,
}: Settings): URLSearchParams {
  return new URLSearchParams([
    ['name', name],
    ...services.map((id) => ['service', id]),
    ...attributes.map((each) => [
      `attribute.${each.name}`,
      each.required ? 'required' : 'optional',
    ]),
    ...keys.flatMap((key, at) =>
      keyFields(key).map(([part, value]) => [`key.${at}.${part}`, value]),
    ),
    ['allow', writeGroups(allow).join('\n')],
    ...(queries ? [['queries', 'on']] : []),
  ]);
}

/**
 * @param values What its fields hold: the settings, or what was entered before a mistake.
 * @param occasion After a `mistake` every part is unfolded, since it may be in any.
 */
export function settingsForm(
  site: Site,
  settings: Settings,
  values: URLSearchParams,
  occasion?: 'registration' | 'mistake',
): Html {
  const isOpen = occasion === 'mistake';
  const { keys, attributes, services, allow, queries, logo } = settings;
  const part = (title: string, summary: string, content: Html, isShown = isOpen): Html =>
    folded(html`${title} <span class="quiet">${summary}</span>`, content, isShown);
  const box = (name: string, label: string, help?: string, value = 'on'): Html =>
    checkbox({ name, label, help, value, isChecked: values.getAll(name).includes(value) });

  const accepted = services.map((id) => site.services.get(id)?.name ?? id).join(', ');
  const access = html`<fieldset>
      <legend>Accepted credentials</legend>
      ${[...site.services.values()].map(({ id, name, level }) => box('service', name, `Assurance: ${level}`, id))}
    </fieldset>
    ${field({ name: 'allow', label: 'Only these groups', help: 'One on each line, after the id of the service that states it, such as corp:sales. Without any, everybody may log in.', value: values.get('allow'), type: 'textarea', attributes: html`rows="2" spellcheck="false"` })}`;
  const menus = attributeNames(site, settings).map((name) =>
    field({
      name: `attribute.${name}`,
      label: attributeLabel(name),
      options: NEEDS,
      value: values.get(`attribute.${name}`),
    }),
  );
  const about = html`<p class="quiet">
      ${menus.length > 0 ? 'A user may keep back an optional attribute, and cannot log in without a required one.' : 'No service of this broker gives any.'}
    </p>
    <div class="fields">${menus}</div>`;
  const picture = html`${field({ name: 'logo', label: 'Logo', help: `A PNG of up to ${MAX_LOGO_KB} KB.`, type: 'file', attributes: html`accept="image/png"` })}
  ${logo && box('removeLogo', 'Remove the logo')}`;

  return html`${field({ name: 'name', label: 'Displayed name', help: 'Users see it when they log in.', value: values.get('name'), attributes: html`required` })}
    <div class="keys">
      ${[...keys, undefined].map((key, at) => keyFieldset(at, key, values, isOpen))}
    </div>
    ${part('Who may log in', `${allow ? 'Some groups' : 'Everybody'}, with ${accepted}`, access)}
    ${part('Attributes', attributes.map(({ name }) => attributeLabel(name)).join(', ') || 'None', about, !!occasion)}
    ${part('Logo', logo ? `${logo.width} × ${logo.height} pixels` : 'None', picture)}
    ${part('Keys while the user is away', queries ? 'On' : 'Off', box('queries', 'Also get keys by attribute query', 'For background jobs. It needs a signing certificate in the SAML metadata, and gives only keys that any login would get.'))}`;
}

export function readSettingsForm({ site, form, files }: UserVisit, before: Settings): Settings {
  const upload = files.get('logo');
  const keys = [...before.keys, undefined].flatMap((_, at) =>
    form.get(`key.${at}.name`)?.trim()
      ? parseKeySetting((part) => form.get(`key.${at}.${part}`))
      : [],
  );
  const attributes = attributeNames(site, before)
    .map((name) => ({ name, need: form.get(`attribute.${name}`) }))
    .filter(({ need }) => need === 'optional' || need === 'required')
    .map(({ name, need }) => ({ name, required: need === 'required' }));
  return checkSettings({
    ...before,
    name: form.get('name')?.trim() ?? '',
    logo: upload ? readPng(upload) : form.has('removeLogo') ? undefined : before.logo,
    services: [...site.services.keys()].filter((id) => form.getAll('service').includes(id)),
    attributes,
    keys,
    queries: form.has('queries'),
    allow: readGroups(form.get('allow')?.split('\n') ?? writeGroups(before.allow)),
  });
}

/** Those that the application has named, and the others that some service gives. */
function attributeNames({ services }: Site, { attributes }: Settings): string[] {
  const own = attributes.map(({ name }) => name);
  const offered = [...services.values()].flatMap((service) => service.attributes);
  return [...new Set([...own, ...offered.filter((name) => !own.map(commonName).includes(name))])];
}

import { html, type Html } from '../../html/html';
import { commonName } from '../../sp/flows/attributes';
import { readPng } from '../applications/logo';
import {
  checkSettings,
  KEY_CHOICES,
  keyFields,
  MAX_LOGO_KB,
  parseKeySetting,
  type Settings,
} from '../applications/settings';
import { readGroups, writeGroups } from '../groups/names';
import { attributeLabel } from '../login/wording';
import type { Site } from '../site';
import type { UserVisit } from '../web/visit';

const KEY_LABELS: Record<keyof typeof KEY_CHOICES, string> = {
  type: 'Type',
  owner: 'One for each',
  for: 'Opened by',
  form: 'Form',
  level: 'Least assurance',
  need: 'Need',
};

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

/** @param values What its fields hold: the settings, or what was entered before a mistake. */
export function settingsForm(site: Site, settings: Settings, values: URLSearchParams): Html {
  const box = (name: string, value: string, label: Html | string): Html =>
    html`<label
      ><input
        type="checkbox"
        name="${name}"
        value="${value}"
        ${values.getAll(name).includes(value) && html`checked`}
      />${label}</label
    >`;
  const select = (name: string, label: string, choices: readonly string[]): Html =>
    html`<label
      >${label}<select name="${name}">
        ${choices.map((each) => html`<option ${values.get(name) === each && html`selected`}>${each}</option>`)}
      </select></label
    >`;
  const lines = (name: string, label: string): Html =>
    html`<label class="wide"
      >${label}<textarea name="${name}" rows="2" spellcheck="false">${values.get(name)}</textarea>
    </label>`;

  const services = [...site.services.values()].map(({ id, name, level }) =>
    box('service', id, html`${name} <span class="quiet">(${level})</span>`),
  );
  const attributes = attributeNames(site, settings).map((name) =>
    select(`attribute.${name}`, attributeLabel(name), ['no', 'optional', 'required']),
  );
  const keys = [...settings.keys, undefined].map(
    (key, at) =>
      html`<fieldset class="fields" aria-label="${key ? `Key ${key.name}` : 'New key'}">
        <label
          >${key ? 'Key name' : 'Name of a new key'}<input
            name="key.${at}.name"
            value="${values.get(`key.${at}.name`)}"
        /></label>
        ${Object.entries(KEY_LABELS).map(([part, label]) => select(`key.${at}.${part}`, label, KEY_CHOICES[part as keyof typeof KEY_CHOICES]))}
        ${lines(`key.${at}.groups`, 'Groups, if it is one for each group')}
      </fieldset>`,
  );
  return html`<section>
      <h2>What users see</h2>
      <label>Displayed name<input name="name" value="${values.get('name')}" required /></label>
      <label
        >Logo: a PNG of up to ${MAX_LOGO_KB} KB<input type="file" name="logo" accept="image/png"
      /></label>
      ${settings.logo && box('removeLogo', 'on', 'Remove the logo')}
    </section>
    <section>
      <fieldset>
        <legend>Accepted credentials</legend>
        ${services}
      </fieldset>
    </section>
    <section>
      <h2>Who may use it</h2>
      <p class="quiet">
        Write one group on each line, after the id of the service that states it:
        <code>corp:sales</code>. Without any, everybody may.
      </p>
      ${lines('allow', 'Only these groups')}
    </section>
    <section>
      <h2>Attributes</h2>
      ${attributes.length > 0 ? html`<div class="fields">${attributes}</div>` : html`<p class="quiet">No service of this broker gives any.</p>`}
    </section>
    <section>
      <h2>Keys</h2>
      <p class="quiet">
        Clear a name to stop getting that key. The key itself stays, and comes back with its name.
        Its type cannot change.
      </p>
      ${keys}${box('queries', 'on', 'Also get keys by attribute query, while the user is away')}
    </section>`;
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

import { html, type Html } from '../../html/html';
import { KEY_CHOICES, type KeySetting } from '../applications/settings';
import { folded } from '../web/components';
import { field } from '../web/controls';

type Part = keyof typeof KEY_CHOICES;

interface Menu {
  readonly label: string;
  readonly help: string;
  /** A choice without one is shown as it is written. */
  readonly names?: Readonly<Record<string, string>>;
}

const MENUS: Record<Part, Menu> = {
  type: {
    label: 'Type',
    help: 'AES encrypts data, HMAC authenticates it, and the RSA, EC and Ed25519 types are key pairs. It cannot change once it is approved.',
  },
  owner: {
    label: 'One for each',
    help: 'Who shares a key. Anybody’s login releases a key of the whole application.',
    names: { user: 'User', app: 'Application', tenant: 'Organisation', group: 'Group' },
  },
  for: {
    label: 'Opened by',
    help: 'With devices, only browsers that the user has approved can open it, and your server cannot.',
    names: { server: 'Your server', devices: 'The user’s devices' },
  },
  form: {
    label: 'Form',
    help: 'How it is written into a SAML assertion. Choose text if your SAML library gives attributes only as strings.',
    names: {
      element: 'XML element',
      text: 'Text',
      hidden: 'Encrypted value',
      'encrypted-attribute': 'Encrypted attribute',
    },
  },
  level: {
    label: 'Least assurance',
    help: 'The key goes only with a login that is at least this strong. “Who may log in” shows each credential’s level.',
    names: { low: 'Low: any login', substantial: 'Substantial', high: 'High' },
  },
  need: {
    label: 'With a weaker login',
    help: 'What happens to a user whose login is below that level.',
    names: { required: 'Ask for a stronger one', optional: 'Go on without this key' },
  },
};

/** A name, and the rest folded away. Without a `key`, it adds one. */
export function keyFieldset(
  at: number,
  key: KeySetting | undefined,
  values: URLSearchParams,
  isOpen: boolean,
): Html {
  const own = (part: string): { name: string; value: string | null } => ({
    name: `key.${at}.${part}`,
    value: values.get(`key.${at}.${part}`),
  });
  const menus = Object.entries(MENUS).map(([part, { label, help, names }]) => {
    const options = KEY_CHOICES[part as Part].map((each) => [each, names?.[each] ?? each] as const);
    return field({ ...own(part), label, help, options });
  });
  const options = html`<div class="fields">${menus}</div>
    ${field({ ...own('groups'), label: 'Groups', help: 'Only if there is one key for each group. One on each line, such as corp:sales.', type: 'textarea', attributes: html`rows="2" spellcheck="false"` })}`;
  const help = key
    ? 'Clear the name to stop getting the key. It is kept, and comes back with its name.'
    : 'Your code asks for the key by this name, such as vault. A name is all that it needs.';
  return html`<fieldset class="key" aria-label="${key ? `Key ${key.name}` : 'New key'}">
    ${field({ ...own('name'), label: key ? 'Key name' : 'Name of a new key', help })}
    ${folded(html`Options <span class="quiet">${summaryOf(key)}</span>`, options, isOpen && !!own('name').value)}
  </fieldset>`;
}

function summaryOf(key: Partial<KeySetting> = {}): string {
  const { type = KEY_CHOICES.type[0], owner = 'user', level = 'low', need } = key;
  return [
    type,
    owner === 'app'
      ? 'one for the application'
      : `one for each ${String(MENUS.owner.names?.[owner]).toLowerCase()}`,
    key.for === 'devices' && 'opened by devices',
    level !== 'low' && `${level} assurance`,
    need === 'optional' && need,
  ]
    .filter(Boolean)
    .join(', ');
}

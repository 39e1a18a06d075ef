import { html, type Html } from '../../html/html';
import { commonName } from '../../sp/flows/attributes';
import type { KeySetting, Settings } from '../applications/settings';

const ATTRIBUTES = new Map([
  ['mail', 'E-mail address'],
  ['displayName', 'Name'],
  ['givenName', 'Given name'],
  ['sn', 'Family name'],
  ['groups', 'Groups'],
]);

export function attributeLabel(name: string): string {
  return ATTRIBUTES.get(commonName(name)) ?? name;
}

const WHOSE = {
  user: 'Your',
  app: 'Its shared',
  tenant: 'Your organisation’s',
  group: 'Your groups’',
};

export function keyLabel(key: KeySetting): string {
  const where = key.for === 'devices' ? ', which only your devices can open' : '';
  return `${WHOSE[key.owner]} encryption key “${key.name}”${where}`;
}

/** With the entity ID, since its owner chooses the name. A logo elsewhere is not shown: that would tell its host of each login. */
export function applicationBadge({ name, logo, entityId }: Settings): Html {
  const isInline = logo && /^data:image\/(png|jpeg|gif|webp);base64,/.test(logo.url);
  return html`<div class="application">
    ${isInline && html`<img src="${logo.url}" alt="" />`}
    <p>
      <strong>${name}</strong
      >${name !== entityId && html`<br /><span class="quiet">${entityId}</span>`}
    </p>
  </div>`;
}

export const PARTIAL_LOGOUT =
  'You are logged out here, but may still be logged in to some applications. Log out of each, or delete this browser’s cookies.';

import { html, type Html } from '../../html/html';
import { commonName } from '../../sp/flows/attributes';
import { readEndpoints } from '../applications/endpoints';
import type { KeySetting, Settings } from '../applications/settings';
import { english, type Texts } from '../texts/texts';
import { avatar } from '../web/components';

const ATTRIBUTES = ['mail', 'displayName', 'givenName', 'sn', 'groups'] as const;

/** An attribute's name in the reader's words. An operator's texts can name those that we do not know. */
export function attributeName(texts: Texts, name: string): string {
  const known = ATTRIBUTES.find((each) => each === commonName(name));
  return known ? texts.say(`attribute.${known}`) : texts.translate(commonName(name));
}

export function attributeLabel(name: string): string {
  return attributeName(english, name);
}

export function keyLabel(texts: Texts, { owner, name }: KeySetting): string {
  return texts.say(`key.${owner}`, { name });
}

/** The hosts that the application's logins go to. Its owner chooses its name, but an administrator approved these. */
function hostsOf(settings: Settings): string[] {
  const consumers = readEndpoints(settings)?.assertionConsumerServices ?? [];
  const urls = [
    ...consumers.map(({ location }) => location),
    ...(settings.client?.redirectUris ?? []),
  ];
  return [...new Set(urls.map((url) => new URL(url).host))].filter(Boolean);
}

/** An application that was given no name has its entity ID as one. Its host reads better. */
export function applicationName(settings: Settings): string {
  const { name, entityId } = settings;
  return (name === entityId && /[:/]/.test(name) && hostsOf(settings)[0]) || name;
}

/** A logo elsewhere is not shown: that would tell its host of each login. */
export function applicationPicture(settings: Settings): Html {
  const { logo } = settings;
  const isInline = logo && /^data:image\/(png|jpeg|gif|webp);base64,/.test(logo.url);
  return isInline
    ? html`<img class="avatar" src="${logo.url}" alt="" />`
    : avatar(applicationName(settings));
}

/** Every one, or an owner could list another application's hosts first, and so hide their own. */
export function applicationHosts(settings: Settings): string {
  const hosts = hostsOf(settings).join(', ');
  return hosts === applicationName(settings) ? '' : hosts;
}

export function applicationBadge(settings: Settings): Html {
  return html`<div class="application">
    ${applicationPicture(settings)}
    <p>
      <strong>${applicationName(settings)}</strong>
      <span class="help">${applicationHosts(settings)}</span>
    </p>
  </div>`;
}

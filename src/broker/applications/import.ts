import { examineMetadata } from '../../input/metadata';
import { expiryNotice } from '../../input/metadata-expiry';
import type { Input } from '../../input/text';
import type { Limits } from '../../limits';
import { md, saml } from '../../xml/namespaces';
import { booleanAttribute } from '../../xml/simple-types';
import { attribute, child, children, text, type XmlElement } from '../../xml/tree';
import { readGroups } from '../groups/names';
import { writeEndpoints } from './endpoints';
import { ENTITY_ATTRIBUTES, mdattr, mdui } from './export';
import {
  checkSettings,
  logoBytes,
  MAX_LOGO_KB,
  parseKeySetting,
  type Logo,
  type Settings,
} from './settings';

/** Reads an SP's metadata. What it does not state is taken from `otherwise`. */
export function importSettings(
  metadata: Input,
  otherwise: Partial<Settings> & Pick<Settings, 'services'>,
  limits?: Limits,
): Settings {
  const sp = examineMetadata(metadata, 'The metadata', { role: 'sp', limits });
  const { entity, descriptor: role } = sp;
  const display = child(child(role, md, 'Extensions'), mdui, 'UIInfo');
  const own = children(
    child(child(entity, md, 'Extensions'), mdattr, 'EntityAttributes'),
    saml,
    'Attribute',
  );
  const stated = (name: string): string[] | undefined => {
    const found = own.find((each) => attribute(each, 'Name') === name);
    return found && children(found, saml, 'AttributeValue').map((value) => text(value).trim());
  };
  const [services, keys, queries, allow] = Object.values(ENTITY_ATTRIBUTES).map(stated);
  // Metadata that we exported is complete, so what it lacks was left out on purpose.
  const kept: Partial<Settings> = services ? {} : otherwise;
  return checkSettings({
    entityId: sp.entityId,
    endpoints: writeEndpoints(sp),
    client: otherwise.client,
    name: displayName(display) ?? otherwise.name ?? sp.entityId,
    logo: readLogo(child(display, mdui, 'Logo')) ?? kept.logo,
    services: services ?? otherwise.services,
    attributes: requestedAttributes(role) ?? kept.attributes ?? [],
    keys:
      keys?.map((value) => parseKeySetting((name) => new URLSearchParams(value).get(name))) ??
      otherwise.keys ??
      [],
    queries: queries?.includes('true') ?? otherwise.queries ?? false,
    allow: allow ? readGroups(allow) : kept.allow,
    ...(expiryNotice(sp) && { expiredAt: sp.validUntil }),
  });
}

function displayName(display: XmlElement | undefined): string | undefined {
  const names = children(display, mdui, 'DisplayName');
  const english = names.find(({ attributes }) =>
    attributes.some(({ name, value }) => name === 'lang' && value === 'en'),
  );
  return (
    text(english ?? names[0])
      ?.replace(/[ \t\r\n]+/g, ' ')
      .trim() || undefined
  );
}

/** A logo that we cannot use is left out, since the application works without one. */
function readLogo(logo: XmlElement | undefined): Logo | undefined {
  const url = text(logo)?.replace(/\s/g, '') ?? '';
  const [width = 0, height = 0] = ['width', 'height'].map((name) => Number(attribute(logo, name)));
  const hasSize = [width, height].every((side) => Number.isSafeInteger(side) && side > 0);
  const fits = logoBytes(url) <= MAX_LOGO_KB * 1024;
  return hasSize && fits && /^(https:\/\/|data:image\/)/.test(url) && URL.canParse(url)
    ? { url, width, height }
    : undefined;
}

function requestedAttributes(role: XmlElement): Settings['attributes'] | undefined {
  const services = children(role, md, 'AttributeConsumingService');
  // SAML Metadata §2.2.3
  const service =
    services.find((each) => booleanAttribute(each, 'isDefault')) ??
    services.find((each) => booleanAttribute(each, 'isDefault') === undefined) ??
    services[0];
  if (!service) return undefined;
  // An SP may ask for one name several times, in different formats.
  const required = new Map<string, boolean>();
  for (const each of children(service, md, 'RequestedAttribute')) {
    const name = attribute(each, 'Name') ?? '';
    required.set(
      name,
      required.get(name) === true || booleanAttribute(each, 'isRequired') === true,
    );
  }
  return [...required].map(([name, isRequired]) => ({ name, required: isRequired }));
}

import { OWN_XML_LIMITS } from '../../limits';
import { md, saml } from '../../xml/namespaces';
import { parseXml } from '../../xml/parse';
import { child, elements, vocabulary, withAttribute, type XmlElement } from '../../xml/tree';
import { serialize } from '../../xml/write';
import { writeGroups } from '../groups/names';
import { samlEndpointsOf } from './endpoints';
import { keyFields, type Settings } from './settings';

export const mdui = vocabulary('mdui', 'urn:oasis:names:tc:SAML:metadata:ui');
export const mdattr = vocabulary('mdattr', 'urn:oasis:names:tc:SAML:metadata:attribute');
const xml = vocabulary('xml', 'http://www.w3.org/XML/1998/namespace');

/** The names of our entity attributes. */
export const ENTITY_ATTRIBUTES = {
  services: 'urn:saml-stuck:1:services',
  keys: 'urn:saml-stuck:1:keys',
  queries: 'urn:saml-stuck:1:queries',
  allow: 'urn:saml-stuck:1:allow',
};

/** The settings as standard metadata. `importSettings` gives them back unchanged. */
export function exportSettings(settings: Settings): string {
  const { name, logo, attributes } = settings;
  const entity = parseXml(samlEndpointsOf(settings), OWN_XML_LIMITS);
  const role = child(entity, md, 'SPSSODescriptor') ?? md('SPSSODescriptor');
  const inEnglish = (element: XmlElement): XmlElement => withAttribute(element, xml, 'lang', 'en');
  const display = mdui(
    'UIInfo',
    {},
    inEnglish(mdui('DisplayName', {}, name)),
    logo && mdui('Logo', { width: String(logo.width), height: String(logo.height) }, logo.url),
  );
  const requested = md(
    'AttributeConsumingService',
    { index: '0' },
    inEnglish(md('ServiceName', {}, name)),
    ...attributes.map((each) =>
      md('RequestedAttribute', { Name: each.name, isRequired: String(each.required) }),
    ),
  );
  // A role may have only one, and a post-quantum key is in it.
  const extensions = child(role, md, 'Extensions');
  const parts = [
    md('Extensions', {}, display, ...(extensions ? elements(extensions) : [])),
    ...elements(role).filter((each) => each !== extensions),
    ...(attributes.length > 0 ? [requested] : []),
  ];
  const whole = {
    ...entity,
    children: [md('Extensions', {}, entityAttributes(settings)), { ...role, children: parts }],
  };
  return `<?xml version="1.0" encoding="UTF-8"?>\n${serialize(indent(whole, '\n'))}\n`;
}

function entityAttributes({ services, keys, queries, allow }: Settings): XmlElement {
  const write = (Name: string, values: readonly string[]): XmlElement =>
    saml(
      'Attribute',
      { Name, NameFormat: 'urn:oasis:names:tc:SAML:2.0:attrname-format:uri' },
      ...values.map((value) => saml('AttributeValue', {}, value)),
    );
  return mdattr(
    'EntityAttributes',
    {},
    write(ENTITY_ATTRIBUTES.services, services),
    write(
      ENTITY_ATTRIBUTES.keys,
      keys.map((key) => String(new URLSearchParams(keyFields(key)))),
    ),
    write(ENTITY_ATTRIBUTES.queries, [String(queries)]),
    allow && write(ENTITY_ATTRIBUTES.allow, writeGroups(allow)),
  );
}

function indent(element: XmlElement, line: string): XmlElement {
  const inner = elements(element);
  if (inner.length === 0) return element;
  return {
    ...element,
    children: [...inner.flatMap((each) => [`${line}  `, indent(each, `${line}  `)]), line],
  };
}

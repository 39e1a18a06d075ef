import { saml as standardSaml, stuck } from '../xml/namespaces';
import { withAttribute, type Vocabulary, type XmlElement, type XmlNode } from '../xml/tree';
import { serialize } from '../xml/write';
import type { CarriedKey, KeyForm, AnyRecipient } from './carried-key';
import { encryptElement } from './encrypted-data';
import { writeKeyInfo } from './write-key-info';

const NAME_FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format:';

export interface KeyAttribute {
  readonly name: string;
  readonly form: KeyForm;
  readonly values: readonly CarriedKey[];
  /** The values are for the user's devices. The SP only passes them on. */
  readonly forDevices: boolean;
  /** Who may see inside the two encrypted forms. The others do not ask. */
  readonly recipients: () => readonly AnyRecipient[];
}

/** All versions of one key, as a `saml:Attribute` or `saml:EncryptedAttribute`. */
export function writeKeyAttribute(key: KeyAttribute, saml: Vocabulary = standardSaml): XmlElement {
  const attribute = writeForm(key, saml);
  return key.forDevices ? withAttribute(attribute, stuck, 'For', 'devices') : attribute;
}

function writeForm({ name, form, values, recipients }: KeyAttribute, saml: Vocabulary): XmlElement {
  const attributeOf = (encode: (keyInfo: XmlElement, key: CarriedKey) => XmlNode): XmlElement =>
    saml(
      'Attribute',
      { Name: name, NameFormat: `${NAME_FORMAT}basic` },
      ...values.map((key) => saml('AttributeValue', {}, encode(writeKeyInfo(name, key), key))),
    );

  switch (form) {
    case 'element':
      return attributeOf((keyInfo) => keyInfo);
    case 'text': {
      const attribute = attributeOf((keyInfo) =>
        Buffer.from(serialize(keyInfo)).toString('base64'),
      );
      return withAttribute(attribute, stuck, 'Form', 'text');
    }
    case 'hidden':
      return attributeOf((keyInfo, key) =>
        encryptElement(
          keyInfo,
          recipients().filter(({ id }) => key.kind === 'public' || key.recipientId === id),
        ),
      );
    case 'encrypted-attribute': {
      const attribute = attributeOf((keyInfo) => keyInfo);
      return saml('EncryptedAttribute', {}, encryptElement(attribute, recipients()));
    }
  }
}

/** An ordinary attribute. Its values stay text, and it has no mark, so none is read as a key. */
export function writeTextAttribute(
  name: string,
  values: readonly string[],
  saml: Vocabulary = standardSaml,
): XmlElement {
  const format = /^(urn|https?):/.test(name) ? 'uri' : 'basic';
  return saml(
    'Attribute',
    { Name: name, NameFormat: NAME_FORMAT + format },
    ...values.map((value) => saml('AttributeValue', {}, value)),
  );
}

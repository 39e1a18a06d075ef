// What this server says of itself (RFC 7643 §5 to §7).
import { NAME_PARTS } from './user-attributes';

export const CORE = 'urn:ietf:params:scim:schemas:core:2.0:';
export const MAX_RESULTS = 200;

function attribute(name: string, description: string, more: object = {}): object {
  return {
    name,
    description,
    type: 'subAttributes' in more ? 'complex' : 'string',
    multiValued: false,
    required: false,
    caseExact: false,
    mutability: 'readWrite',
    returned: 'default',
    uniqueness: 'none',
    ...more,
  };
}

const UNIQUE = { required: true, uniqueness: 'server' };

const ATTRIBUTES = {
  User: [
    attribute('userName', 'What the provider calls the user.', UNIQUE),
    attribute('externalId', "The subject of the user's logins.", { ...UNIQUE, caseExact: true }),
    attribute('active', 'False suspends the account.', { type: 'boolean' }),
    attribute('displayName', 'The name to show.'),
    attribute('name', "The parts of the user's name.", {
      subAttributes: NAME_PARTS.map((part) => attribute(part, 'A form or part of the name.')),
    }),
    attribute('emails', "The user's addresses.", {
      multiValued: true,
      subAttributes: [
        attribute('value', 'The address.'),
        attribute('type', 'What it is for, such as work.'),
        attribute('primary', 'Whether it is the main one.', { type: 'boolean' }),
      ],
    }),
    attribute('groups', 'The groups that the user is in.', {
      multiValued: true,
      mutability: 'readOnly',
      subAttributes: [
        attribute('value', "A group's id.", { caseExact: true, mutability: 'readOnly' }),
      ],
    }),
  ],
  Group: [
    attribute('displayName', 'A name by which applications list the group.', UNIQUE),
    attribute('members', 'Its users.', {
      multiValued: true,
      subAttributes: [
        attribute('value', "A user's id.", { caseExact: true, mutability: 'immutable' }),
      ],
    }),
  ],
};

export function serviceProviderConfig(url: string): object {
  const no = { supported: false };
  return {
    schemas: [`${CORE}ServiceProviderConfig`],
    patch: { supported: true },
    filter: { supported: true, maxResults: MAX_RESULTS },
    bulk: { ...no, maxOperations: 0, maxPayloadSize: 0 },
    changePassword: no,
    sort: no,
    etag: no,
    authenticationSchemes: [
      {
        type: 'oauthbearertoken',
        name: 'Bearer token',
        description: "The token from the broker's configuration.",
      },
    ],
    meta: { resourceType: 'ServiceProviderConfig', location: `${url}/ServiceProviderConfig` },
  };
}

export function resourceTypes(url: string): { id: string }[] {
  return Object.keys(ATTRIBUTES).map((name) => ({
    schemas: [`${CORE}ResourceType`],
    id: name,
    name,
    endpoint: `/${name}s`,
    schema: CORE + name,
    meta: { resourceType: 'ResourceType', location: `${url}/ResourceTypes/${name}` },
  }));
}

export function schemas(url: string): { id: string }[] {
  return Object.entries(ATTRIBUTES).map(([name, attributes]) => ({
    schemas: [`${CORE}Schema`],
    id: CORE + name,
    name,
    attributes,
    meta: { resourceType: 'Schema', location: `${url}/Schemas/${CORE}${name}` },
  }));
}

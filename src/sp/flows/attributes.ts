import type { Attributes } from './flow';

const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims/';
const MICROSOFT = 'http://schemas.microsoft.com/';

/** Our name for each common attribute, and its names in LDAP's OIDs, Entra ID and OpenID Connect. */
const OTHER_NAMES = {
  mail: ['urn:oid:0.9.2342.19200300.100.1.3', `${CLAIMS}emailaddress`, 'email'],
  displayName: [
    'urn:oid:2.16.840.1.113730.3.1.241',
    `${MICROSOFT}identity/claims/displayname`,
    'name',
  ],
  givenName: ['urn:oid:2.5.4.42', `${CLAIMS}givenname`, 'given_name'],
  sn: ['urn:oid:2.5.4.4', `${CLAIMS}surname`, 'family_name'],
  groups: [`${MICROSOFT}ws/2008/06/identity/claims/groups`],
};

/** The claims that are about a token, and not about its user. */
export const PROTOCOL_CLAIMS =
  /^(iss|aud|exp|iat|nbf|jti|nonce|azp|sid|acr|auth_time|session_expiry|stuck_keys|\w+_hash)$/;

const CLAIM_NAMES = new Map([
  ['mail', 'email'],
  ['displayName', 'name'],
  ['givenName', 'given_name'],
  ['sn', 'family_name'],
]);

/** An attribute's name in OpenID Connect. */
export function claimName(name: string): string {
  return CLAIM_NAMES.get(commonName(name)) ?? commonName(name);
}

export function commonName(name: string): string {
  return Object.entries(OTHER_NAMES).find(([, others]) => others.includes(name))?.[0] ?? name;
}

/** Each attribute under its own name, and under ours too unless that is taken. */
export function withCommonNames(
  given: readonly (readonly [string, readonly string[]])[],
): Attributes {
  const entries = given.filter(([, values]) => values.length > 0);
  return Object.fromEntries([
    ...entries.map(([name, values]) => [commonName(name), values] as const),
    ...entries,
  ]);
}

export function valuesOf(attributes: Attributes, name: string): readonly string[] {
  return (Object.hasOwn(attributes, name) && attributes[name]) || [];
}

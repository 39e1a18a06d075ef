// The broker's applications, as oidc-provider's clients.
import type { AdapterPayload } from 'oidc-provider' with { 'resolution-mode': 'import' };
import type { Applications } from '../applications/applications';
import { hashSecret } from '../applications/client';
import type { DeclaredApplication } from '../applications/declared';
import type { SigningAlgorithm } from './signing-keys';

/** No secret has this hash. */
const NO_SECRET = 'none';

/**
 * A function that gives the metadata of a client in force. That has no URL but those that a browser is
 * sent to, so there is none to fetch. Its `client_secret` is a hash, which no secret is compared with directly.
 */
export function clientFinder(
  applications: Applications,
  declared: readonly DeclaredApplication[],
  algorithm: SigningAlgorithm,
): (id: string) => Promise<AdapterPayload | undefined> {
  const declaredHashes = new Map(
    declared.map(({ clientId, clientSecret }) => [
      clientId,
      clientSecret && hashSecret(clientSecret),
    ]),
  );
  return async (id) => {
    const client = (await applications.inForce(id))?.client;
    if (!client) return undefined;
    const hash = declaredHashes.get(id) ?? (await applications.get(id))?.secretHash;
    return {
      client_id: id,
      client_secret: hash ?? NO_SECRET,
      redirect_uris: [...client.redirectUris],
      id_token_signed_response_alg: algorithm,
    };
  };
}

/**
 * Mends an `Authorization` header whose client id is a URI that was not encoded, as RFC 6749 §2.3.1 demands.
 * authlib sends those, and an application that has moved from SAML has such an id.
 */
export function encodeClientId(header: string): string {
  const credentials = Buffer.from(/^Basic +(\S+)$/i.exec(header)?.[1] ?? '', 'base64').toString();
  const [, id, secret] = /^((?:https?|urn):.*):([^:]*)$/.exec(credentials) ?? [];
  if (id === undefined) return header;
  return `Basic ${Buffer.from(`${encodeURIComponent(id)}:${String(secret)}`).toString('base64')}`;
}

// An application as an OpenID Connect client. Its client id is the application's id.
import { createHash, type KeyObject } from 'node:crypto';
import { quote } from '../../errors';
import type { Recipient } from '../../format/carried-key';
import { createRecipient, wrappingsFor } from '../../format/recipient';
import { fromSpki, toSpki } from '../../format/spki';
import { readPublicKey, type CertificateInput } from '../../input/certificate';
import { checkJweProviders } from '../../keyring/check-jwe';
import type { KeyringCore } from '../../keyring/core';
import { plainUrl } from './endpoints';
import { invalid, type Client, type Settings } from './settings';

export interface ClientOptions {
  /** Where a login may end. They are compared exactly. `null` stops the application's OpenID Connect logins. */
  redirectUris?: readonly string[] | null;
  /** Where a logout may end. Default: at the broker. */
  postLogoutRedirectUris?: readonly string[];
  /** A certificate or a public key, RSA or EC, that the client's keys are encrypted for. */
  encryptionKey?: CertificateInput | KeyObject;
}

export const CLIENT_NAMES = ['redirectUris', 'postLogoutRedirectUris', 'encryptionKey'] as const;

const MAX_URIS = 512;

/** Each option replaces what the client had `before`. Nothing if the application is no client. */
export function clientFrom(options: ClientOptions, before: Client | undefined): Client | undefined {
  const { redirectUris = before?.redirectUris, postLogoutRedirectUris, encryptionKey } = options;
  if (!redirectUris) {
    if (postLogoutRedirectUris ?? encryptionKey) throw invalid('A client needs redirectUris');
    return undefined;
  }
  const client = {
    redirectUris: parseUris(redirectUris, 'redirectUris'),
    postLogoutRedirectUris: parseUris(
      postLogoutRedirectUris ?? before?.postLogoutRedirectUris ?? [],
      'postLogoutRedirectUris',
    ),
    encryptionKey: encryptionKey === undefined ? before?.encryptionKey : parseKey(encryptionKey),
  };
  if (client.redirectUris.length === 0) throw invalid('A client needs a redirect URI');
  return client;
}

function parseUris(given: unknown, what: string): string[] {
  if (
    !Array.isArray(given) ||
    given.length > MAX_URIS ||
    !given.every((each) => typeof each === 'string')
  )
    throw invalid(`${what} must be a list of up to ${MAX_URIS} URLs`);
  const withFragment = given.find((uri) => uri.includes('#'));
  // RFC 6749 §3.1.2
  if (withFragment) throw invalid(`The URI ${quote(withFragment)} must have no fragment`);
  return [...new Set(given.map(plainUrl))];
}

function parseKey(input: CertificateInput | KeyObject): string {
  const key = readPublicKey(input, 'encryptionKey');
  if (wrappingsFor(key, 'encryptionKey').includes('hpke-x-wing'))
    throw invalid(
      'OpenID Connect has no post-quantum wrapping. Give an RSA or EC key as encryptionKey',
    );
  return toSpki(key);
}

/** Nothing for a client that gets no keys, and so needs no encryption key. */
export function recipientOf(client: Client | undefined): Recipient | undefined {
  const spki = client?.encryptionKey;
  return spki === undefined ? undefined : createRecipient(fromSpki(spki), 'encryptionKey');
}

/** Refuses an encryption key that some provider cannot wrap for. It tries one of each kind. */
export async function checkProvidersServe(
  core: KeyringCore,
  list: readonly Settings[],
): Promise<void> {
  const tried = new Set<string>();
  for (const { entityId, client } of list) {
    const recipient = recipientOf(client);
    if (!recipient || tried.has(recipient.wrapping)) continue;
    tried.add(recipient.wrapping);
    await checkJweProviders(
      core,
      recipient,
      `over OpenID Connect to the client ${quote(entityId)}`,
    );
  }
}

/** A fast hash is enough: the secrets that are stored are the broker's own, with 256 random bits. */
export function hashSecret(secret: string): string {
  return createHash('sha256').update(secret).digest('base64url');
}

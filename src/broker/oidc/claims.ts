// What a client learns: the broker's decision, as the claims of an ID token and of userinfo.
import type { Account } from 'oidc-provider' with { 'resolution-mode': 'import' };
import { KEYS_CLAIM } from '../../format/key-jwe';
import { newSecret } from '../../http/cookies';
import type { AttributeValues } from '../../idp/policy';
import { releaseJwes } from '../../keyring/release';
import { claimName, PROTOCOL_CLAIMS } from '../../sp/flows/attributes';
import { decideRelease, type Release } from '../applications/access';
import { recipientOf } from '../applications/client';
import { OWN_ATTRIBUTES } from '../applications/settings';
import { meetsAcr } from '../login/choices';
import { findSession, type Session } from '../session';
import type { Site } from '../site';
import { denied } from '../web/denied';
import type { Authorization } from './codes';

/** OpenID Connect Core §5.1 makes these strings. */
const SINGLE_VALUED = [
  'email',
  'name',
  'given_name',
  'family_name',
  'middle_name',
  'nickname',
  'preferred_username',
  'profile',
  'picture',
  'website',
  'gender',
  'birthdate',
  'zoneinfo',
  'locale',
  'phone_number',
  ...OWN_ATTRIBUTES,
];

/** It makes these booleans. A client would take `["false"]` for true. */
const BOOLEAN = ['email_verified', 'phone_number_verified'];

/** Every claim that a token of this broker can have. oidc-provider sends no others. */
export function claimNames({ services }: Pick<Site, 'services'>): string[] {
  const attributes = [...services.values()].flatMap((service) => service.attributes).map(claimName);
  const own = ['sub', 'jti', 'acr', 'auth_time', 'session_expiry', KEYS_CLAIM, ...OWN_ATTRIBUTES];
  return [...new Set([...own, ...attributes.filter(isAboutUser)])];
}

/** A code, or an access token, which has no `acr`. */
type TokenSource = Pick<Authorization, 'clientId' | 'accountId' | 'sessionUid'> & { acr?: string };

/**
 * The user behind a code or an access token, if the client may still have them. Nothing from the time
 * of the code counts: the session, the account, the approval and the consent are all read again.
 */
export async function accountFor(
  site: Site,
  { clientId, accountId, sessionUid, acr }: TokenSource,
): Promise<Account> {
  const session = await findSession(site, sessionUid);
  if (!session) throw denied('The login has ended.');
  if (acr !== undefined && !meetsAcr(session.service, acr))
    throw denied('The login no longer has the level that the ID token would state.');
  const release = await decideRelease(site, clientId, session);
  if (release.pairwiseId !== accountId) throw denied('The user has another id by now.');
  const about = { ...attributeClaims(release.attributes), sub: accountId };
  return {
    accountId,
    claims: async (use) =>
      use === 'id_token'
        ? { ...about, ...(await tokenClaims(site, clientId, session, release)) }
        : about,
  };
}

/** The keys are wrapped here, for one ID token, so they never rest in the provider's state. */
async function tokenClaims(
  { core, applications, baseUrl, limits }: Site,
  clientId: string,
  { login: { providerExpiresAt } }: Session,
  { pairwiseId, keys }: Release,
): Promise<Record<string, unknown>> {
  const recipient = recipientOf((await applications.inForce(clientId))?.client);
  if (!recipient && keys.length > 0) throw denied('The client is no longer in force.');
  const jti = newSecret();
  const requests = keys
    .filter(({ devicesOf }) => devicesOf === undefined)
    .map((entry) => ({ app: clientId, optional: false, publicOnly: false, ...entry }));
  const context = { issuer: baseUrl, audience: clientId, subject: pairwiseId, assertionId: jti };
  return {
    jti,
    session_expiry: providerExpiresAt && Math.floor(providerExpiresAt / 1000),
    [KEYS_CLAIM]: recipient
      ? await releaseJwes(core, requests, { ...context, via: 'login', limits }, recipient)
      : [],
  };
}

function attributeClaims(attributes: AttributeValues): Record<string, unknown> {
  return Object.fromEntries(
    Object.entries(attributes)
      .map(([name, values]) => [claimName(name), [values].flat()] as const)
      .filter(([claim]) => isAboutUser(claim))
      .map(([claim, values]) => [claim, claimValue(claim, values)]),
  );
}

function claimValue(claim: string, values: readonly unknown[]): unknown {
  if (BOOLEAN.includes(claim)) return /^true$/i.test(values.join());
  if (claim === 'address') return { formatted: values[0] };
  if (claim === 'updated_at') return secondsIn(String(values[0]));
  return SINGLE_VALUED.includes(claim) ? values[0] : values;
}

/** Takes seconds since 1970, or an ISO 8601 time with its zone. Any other text gives no claim. */
function secondsIn(text: string): number | undefined {
  if (/^\d{1,11}(\.\d+)?$/.test(text)) return Number(text);
  const time = /^\d{4}-\d\d-\d\d(T.+(Z|[+-]\d\d:\d\d))?$/.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(time) ? undefined : Math.floor(time / 1000);
}

/** An attribute's value may come from its user, so it must never take the place of one of the token's own claims. */
function isAboutUser(claim: string): boolean {
  return !PROTOCOL_CLAIMS.test(claim) && !/^(sub|amr|cnf|_.*)$/.test(claim);
}

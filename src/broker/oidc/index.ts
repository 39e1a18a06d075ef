// The broker as an OpenID provider: a second federation service over the same decision as SAML.
import { generateKeyPair } from 'node:crypto';
import { promisify } from 'node:util';
import type { Request, RequestHandler, Response } from 'express';
import { createRecipient, MIN_RSA_BITS } from '../../format/recipient';
import type { Sso } from '../../idp/sso';
import { checkJweProviders } from '../../keyring/check-jwe';
import type { FederationService } from '../login/logins';
import type { BrokerOptions } from '../options';
import type { Site } from '../site';
import type { Routes } from '../web/visit';
import { Authorizations, RESUME_PATH } from './authorize';
import { Codes } from './codes';
import { warnOfShortSecrets } from './guesses';
import { logoutRoutes } from './logout';
import { createProvider, PATHS } from './provider';

export async function openIdEndpoints(
  site: Site,
  options: BrokerOptions,
  saml: Sso,
): Promise<{ routes: Routes; logins: FederationService }> {
  // Any provider that makes JWEs at all makes them for an RSA key. `declare` tries the clients' own keys.
  const { publicKey } = await promisify(generateKeyPair)('rsa', { modulusLength: MIN_RSA_BITS });
  await checkJweProviders(
    site.core,
    createRecipient(publicKey, 'A test key'),
    'over OpenID Connect',
  );
  warnOfShortSecrets(site.log, options.applications ?? []);
  const codes = new Codes(site);
  const provider = await createProvider(site, options, codes);
  const logins = new Authorizations(site, saml, codes);
  const serve = handler(async (req, res) => {
    const request = await provider.serve(req, res);
    if (request) await logins.begin(req, res, request);
  });
  // One server makes these requests for all its users, so a limit for each address would stop them all.
  const forServers = { handler: serve, isUnlimited: true };
  const routes: Routes = {
    [PATHS.discovery]: forServers,
    [PATHS.jwks]: forServers,
    [PATHS.token]: forServers,
    [PATHS.userinfo]: forServers,
    [PATHS.authorization]: { handler: serve },
    [RESUME_PATH]: { handler: handler((req, res) => logins.resume(req, res)) },
    ...logoutRoutes(provider, saml),
  };
  return { routes, logins };
}

/** Express 4 ignores a rejected promise. */
function handler(work: (req: Request, res: Response) => Promise<void>): RequestHandler {
  return (req, res, next) => void work(req, res).catch(next);
}

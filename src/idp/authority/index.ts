import type { Request, RequestHandler } from 'express';
import type { IdentityProviderInstance } from 'samlify';
import { StuckError } from '../../errors';
import { SOAP_CONTENT_TYPE } from '../../format/soap';
import { readMetadata } from '../../input/metadata';
import type { Input } from '../../input/text';
import type { Limits } from '../../limits';
import { issuerOf } from '../issuer';
import { readBody } from '../../http/body';
import { isWebUrl, targetOf } from '../../http/urls';
import type { AnyUser } from '../with-keys';
import { withAuthority } from './metadata';
import { checkOptions, type AttributeAuthorityOptions } from './options';
import { QueryServer } from './server';

export type { AttributeAuthorityOptions, GroupReleaseContext, RefreshOptions } from './options';

/** An Express handler that answers signed attribute queries with keys, and lists itself in the IdP's metadata. */
export function attributeAuthority<User extends object = AnyUser>(
  idp: IdentityProviderInstance,
  given: AttributeAuthorityOptions<User>,
): RequestHandler {
  const issuer = issuerOf(idp);
  const options = given as unknown as AttributeAuthorityOptions<object>;
  checkOptions(options);
  const server = new QueryServer(issuer, options);

  const { xml, attributeServices, singleSignOnServices } = readMetadata(
    idp.getMetadata(),
    "The IdP's metadata",
    { role: 'idp' },
  );
  const url =
    options.url ?? attributeServices[0]?.location ?? usualUrl(singleSignOnServices[0]?.location);
  const metadata = withAuthority(xml, url);
  if (metadata !== xml) idp.getMetadata = () => metadata;

  return (req, res, next) => {
    const locations = [url, new URL(url).origin + targetOf(req).path];
    server.serve(bodyOf(req, issuer.limits), locations).then((envelope) => {
      // SAML Bindings §3.2.3.2 and §3.2.3.3: never cached, and a SAML refusal is an HTTP success.
      res.set({ 'Cache-Control': 'no-cache, no-store', Pragma: 'no-cache' });
      if (envelope) res.set('Content-Type', SOAP_CONTENT_TYPE).end(envelope);
      else res.status(429).end();
    }, next);
  };
}

function usualUrl(signOn = ''): string {
  if (isWebUrl(signOn)) return new URL('/saml/query', signOn).href;
  throw new StuckError(
    'ERR_STUCK_OPTION',
    'attributeAuthority needs its url, as the IdP has no login endpoint.',
  );
}

async function bodyOf(req: Request, limits: Limits): Promise<Input> {
  return req.readableEnded ? (req.body as Input) : readBody(req, limits);
}

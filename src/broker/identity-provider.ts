import { IdentityProvider, type IdentityProviderInstance } from 'samlify';
import { newSecret } from '../http/cookies';
import { BINDING_URIS } from '../idp/bindings';
import type { NameId } from '../idp/policy';
import type { ReleaseContext } from '../idp/release-rule';
import type { LoginRequest } from '../idp/sso';
import { withKeys } from '../idp/with-keys';
import { readCertificates } from '../input/certificate';
import { writeKeyDescriptor } from '../xml/key-descriptor';
import { md, samlp } from '../xml/namespaces';
import type { XmlElement } from '../xml/tree';
import { serialize } from '../xml/write';
import { decideRelease, type Release, type User } from './applications/access';
import type { BrokerOptions } from './options';
import type { Site } from './site';

const FORMAT = 'urn:oasis:names:tc:SAML:2.0:nameid-format:';

/** The IdP that states in SAML what `decideRelease` gives an application. */
export function identityProvider(site: Site, options: BrokerOptions): IdentityProviderInstance {
  // One login asks all three functions, with the same context.
  const known = new WeakMap<ReleaseContext<User>, Release>();
  const releaseFor = async (context: ReleaseContext<User>): Promise<Release> => {
    const release =
      known.get(context) ?? (await decideRelease(site, context.audience, context.user));
    known.set(context, release);
    return release;
  };
  return withKeys<User>(IdentityProvider({ metadata: writeMetadata(site, options) }), {
    keyring: site.keyring,
    signingKey: options.signingKey,
    limits: site.limits,
    release: async (context) => (await releaseFor(context)).keys,
    attributes: async (context) => (await releaseFor(context)).attributes,
    nameId: async (context) => nameId(context.request as LoginRequest, await releaseFor(context)),
  });
}

function nameId({ nameIdFormat: asked }: LoginRequest, { pairwiseId }: Release): NameId {
  if (asked === `${FORMAT}transient`) return { value: `_${newSecret()}`, format: asked };
  // SP libraries ask for an address unless told otherwise. They get the pairwise id, as no format in particular.
  const format = asked?.endsWith(':emailAddress')
    ? 'urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified'
    : `${FORMAT}persistent`;
  return { value: pairwiseId, format };
}

function writeMetadata({ entityId, baseUrl }: Site, { certificate }: BrokerOptions): string {
  const at = (name: string, path: string): XmlElement[] =>
    [BINDING_URIS.redirect, BINDING_URIS.post].map((Binding) =>
      md(name, { Binding, Location: baseUrl + path }),
    );
  const role = md(
    'IDPSSODescriptor',
    { protocolSupportEnumeration: samlp.namespace },
    ...readCertificates(certificate, 'certificate').map((each) =>
      writeKeyDescriptor('signing', each),
    ),
    ...at('SingleLogoutService', '/saml/slo'),
    md('NameIDFormat', {}, `${FORMAT}persistent`),
    ...at('SingleSignOnService', '/saml/sso'),
  );
  return serialize(md('EntityDescriptor', { entityID: entityId }, role));
}

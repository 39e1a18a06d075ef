import { quote } from '../../errors';
import { writeXWingExtensions } from '../../format/x-wing';
import { isWebUrl } from '../../http/urls';
import { recipientsOf } from '../../idp/recipients';
import { usable } from '../../idp/sso/endpoints';
import { readMetadata, type Endpoint, type EntityMetadata } from '../../input/metadata';
import { OWN_XML_LIMITS } from '../../limits';
import { writeKeyDescriptor } from '../../xml/key-descriptor';
import { md, samlp } from '../../xml/namespaces';
import { serialize } from '../../xml/write';
import { denied } from '../web/denied';
import { invalid, type Settings } from './settings';

/** Writes anew what the broker uses of an SP's metadata, so that an administrator sees all that they approve. */
export function writeEndpoints(sp: EntityMetadata): string {
  const consumers = usable(sp.assertionConsumerServices);
  if (consumers.length === 0)
    throw invalid(
      'The metadata needs an AssertionConsumerService with an http(s) URL and the POST binding',
    );
  const role = md(
    'SPSSODescriptor',
    {
      protocolSupportEnumeration: samlp.namespace,
      AuthnRequestsSigned: String(sp.authnRequestsSigned),
      WantAssertionsSigned: 'true',
    },
    writeXWingExtensions(sp.postQuantumKeys),
    ...sp.signingCertificates.map((certificate) => writeKeyDescriptor('signing', certificate)),
    ...sp.encryptionCertificates.map(({ certificate, methods }) =>
      writeKeyDescriptor('encryption', certificate, methods),
    ),
    ...usable(sp.singleLogoutServices).map((each) =>
      md('SingleLogoutService', {
        ...addressOf(each),
        ResponseLocation: each.responseLocation && plainUrl(each.responseLocation),
      }),
    ),
    ...consumers.map((each, at) => {
      const { index = at, isDefault } = each;
      if (!Number.isInteger(index) || index < 0 || index > 0xffff)
        throw invalid(`The index of ${quote(each.location)} is no number up to 65535`);
      return md('AssertionConsumerService', {
        ...addressOf(each),
        index: String(index),
        isDefault: isDefault?.toString(),
      });
    }),
  );
  return serialize(md('EntityDescriptor', { entityID: sp.entityId }, role));
}

/** Nothing for an application that speaks only OpenID Connect. */
export function readEndpoints({ endpoints }: Settings): EntityMetadata | undefined {
  if (endpoints === undefined) return undefined;
  return readMetadata(endpoints, 'The metadata', { role: 'sp', limits: OWN_XML_LIMITS });
}

/** The endpoints of an application that must speak SAML. */
export function samlEndpointsOf({ entityId, endpoints }: Settings): string {
  if (endpoints !== undefined) return endpoints;
  throw denied(`The application ${quote(entityId)} uses OpenID Connect, and has no SAML metadata.`);
}

/** Says now, to the owner, what would otherwise fail each login. */
export function checkCanReceive(settings: Settings): void {
  const { client, keys, queries } = settings;
  const sp = readEndpoints(settings);
  if (!sp && !client) throw invalid('An application needs SAML metadata, or redirectUris');
  if (sp && keys.some((key) => key.for === 'server')) recipientsOf(sp);
  if (queries && !sp?.signingCertificates.length)
    throw invalid('Queries need a signing certificate in the metadata');
  if (!client || keys.length === 0) return;
  if (keys.some((key) => key.for === 'devices'))
    throw invalid('OpenID Connect carries no keys for devices. Use SAML alone for those');
  if (!client.encryptionKey) throw invalid('A client that gets keys needs an encryptionKey');
  // A copy under RSA or EC would undo what the post-quantum key is for.
  if (sp?.postQuantumKeys.length)
    throw invalid(
      'OpenID Connect has no post-quantum wrapping. Remove that key from the metadata, or end SAML',
    );
}

function addressOf({ binding, location }: Endpoint): Record<string, string> {
  return { Binding: binding, Location: plainUrl(location) };
}

export function plainUrl(location: string): string {
  // A URL that shows one host and goes to another could pass a review.
  if (!isWebUrl(location) || /[^!-~]|\\|^[^/]*\/\/[^/]*@/.test(location)) {
    throw invalid(`The endpoint ${quote(location)} must be a plain ASCII URL without a user name`);
  }
  return location;
}

import type { TrustedKey } from '../../xml/verify';
import { promisify } from 'node:util';
import { StuckError, toStuckError } from '../../errors';
import { isWebUrl } from '../../http/urls';
import { findPublicKeys, readCertificates } from '../../input/certificate';
import { readMetadata, type Endpoint } from '../../input/metadata';
import type { Limits } from '../../limits';
import type { Certificates, ServiceProviderOptions } from './options';

/** Who the IdP is, and where. */
export interface Idp {
  readonly idpIssuer: string | undefined;
  readonly entryPoint: string | undefined;
  readonly authnRequestBinding: string | undefined;
  readonly logoutService: LogoutService | undefined;
  readonly idpCertificates: () => Promise<readonly TrustedKey[]>;
}

export interface LogoutService {
  readonly url: string;
  readonly responseUrl: string;
  readonly isPost: boolean;
}

const BINDINGS = 'urn:oasis:names:tc:SAML:2.0:bindings:';
const [REDIRECT, POST] = ['HTTP-Redirect', 'HTTP-POST'];

/** An option that is set wins over `idpMetadata`. */
export function readIdp(options: Partial<ServiceProviderOptions>, limits: Limits): Idp {
  const { idpMetadata, idpIssuer, idpCert, entryPoint, authnRequestBinding: asked } = options;
  const metadata =
    idpMetadata === undefined
      ? undefined
      : readMetadata(idpMetadata, 'idpMetadata', { role: 'idp', entityId: idpIssuer, limits });
  const bindings = asked === undefined ? [REDIRECT, POST] : [asked === POST ? POST : REDIRECT];
  const login = entryPoint ? undefined : choose(metadata?.singleSignOnServices, bindings);
  if (metadata && !entryPoint && !login && !options.allowIdpInitiated) {
    throw new StuckError(
      'ERR_STUCK_METADATA',
      `idpMetadata has no SingleSignOnService with an http(s) URL for ${bindings.join(' or ')}.`,
    );
  }
  // passport-saml logs out at `entryPoint` by default. Metadata says where, and whether, instead.
  const logoutUrl = options.logoutUrl ?? (metadata ? undefined : entryPoint);
  const logout = logoutUrl
    ? { binding: BINDINGS + REDIRECT, location: logoutUrl }
    : choose(metadata?.singleLogoutServices, [REDIRECT, POST]);
  return {
    idpIssuer: idpIssuer ?? metadata?.entityId,
    entryPoint: entryPoint ?? login?.location,
    authnRequestBinding: asked ?? login?.binding.slice(BINDINGS.length),
    logoutService: logout && toLogoutService(logout),
    idpCertificates: certificateSource(idpCert ?? metadata?.signingCertificates ?? []),
  };
}

/** The first endpoint for the first of `bindings` that has one. */
function choose(endpoints: readonly Endpoint[] = [], bindings: string[]): Endpoint | undefined {
  return bindings
    .flatMap((name) => endpoints.filter(({ binding }) => binding === BINDINGS + name))
    .find(({ location }) => isWebUrl(location));
}

function toLogoutService({ binding, location, responseLocation = '' }: Endpoint): LogoutService {
  return {
    url: location,
    responseUrl: isWebUrl(responseLocation) ? responseLocation : location,
    isPost: binding === BINDINGS + POST,
  };
}

function certificateSource(
  idpCert: NonNullable<ServiceProviderOptions['idpCert']>,
): Idp['idpCertificates'] {
  if (typeof idpCert !== 'function') {
    const certificates = readIdpCert(idpCert);
    return () => Promise.resolve(certificates);
  }
  return async () => {
    const given = await promisify(idpCert)().catch((error: unknown) => {
      throw toStuckError(error, 'ERR_STUCK_CALLBACK', 'The idpCert function failed');
    });
    return readIdpCert(given ?? []);
  };
}

function readIdpCert(given: Certificates): TrustedKey[] {
  // A blank entry is the unset half of a rollover, as `[process.env.OLD, process.env.NEW]` gives.
  const certificates = [given]
    .flat()
    .filter(Boolean)
    .flatMap((each): TrustedKey[] => {
      // node-saml takes a bare public key too, and the key is all that a verifier reads.
      const keys = findPublicKeys(each, 'idpCert').map((publicKey) => ({ publicKey }));
      return keys.length > 0 ? keys : readCertificates(each, 'idpCert');
    });
  if (certificates.length > 0) return certificates;
  throw new StuckError(
    'ERR_STUCK_OPTION',
    "The IdP's signing certificate is unknown. Set idpMetadata to metadata that has one, or idpCert.",
  );
}

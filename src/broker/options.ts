import { StuckError } from '../errors';
import type { TokenKey } from '../format/token-key';
import type { CertificateInput } from '../input/certificate';
import type { KeyInput } from '../input/private-key';
import type { Keyring } from '../keyring/keyring';
import type { Limits } from '../limits';
import { checkOptionNames } from '../options';
import type { AccountOptions } from './accounts/options';
import type { DeclaredApplication } from './applications/declared';
import type { CloudIdentityOptions } from './cloud/service';
import type { AuthenticationService } from './services/service';
import type { BrokerTexts } from './texts/languages';
import type { BrandingOptions } from './web/branding';

export const REQUESTS_PER_MINUTE = 600;

export interface BrokerOptions {
  /** Where browsers reach the broker. It may have a path. */
  baseUrl: string;
  keyring: Keyring;
  /** Signs the assertions and ID tokens. */
  signingKey: KeyInput | TokenKey;
  /** The certificate of `signingKey`. Give the next one too during a rollover. */
  certificate: CertificateInput | readonly CertificateInput[];
  services: readonly AuthenticationService[];
  /** These are approved, and read-only in the portal. One that is removed from the list is suspended. */
  applications?: readonly DeclaredApplication[];
  /** Serves OpenID Connect even if `applications` has no client. It needs the package oidc-provider. */
  oidc?: boolean;
  /** Lets users derive a credential for a browser or a phone from a stronger one. */
  cloudIdentity?: CloudIdentityOptions;
  /** Stricter rules for accounts, and bounds on what one can hold. */
  accounts?: AccountOptions;
  /** Lets providers send their users and groups, at `/scim/ID/v2`. Each entry stands under its service's id. */
  scim?: Readonly<Record<string, ScimOptions>>;
  /** What the pages call the broker. Default: `Identity broker`. */
  name?: string;
  /** The logo, colour and help link of its pages. */
  branding?: BrandingOptions;
  /** More languages for the employees' pages, or other wording in English and German. */
  texts?: BrokerTexts;
  /** Default: the URL of its metadata. */
  entityId?: string;
  /** From one network address, on all nodes together. Default: 600. */
  requestsPerMinute?: number;
  /** `/metrics` then asks for it as a bearer token. */
  metricsToken?: string;
  /** Gets each request, audit event and failure. No entry holds a secret. Default: failures are process warnings. */
  log?: (entry: LogEntry) => unknown;
  limits?: Partial<Limits>;
}

export interface ScimOptions {
  /** The provider's bearer token, of 32 or more random characters. Give two while you change it. */
  token: string | readonly string[];
}

export interface LogEntry {
  readonly level: 'info' | 'warn' | 'error';
  readonly event: string;
  readonly [detail: string]: unknown;
}

const NAMES = [
  'baseUrl',
  'keyring',
  'signingKey',
  'certificate',
  'services',
  'applications',
  'oidc',
  'cloudIdentity',
  'accounts',
  'scim',
  'name',
  'branding',
  'texts',
  'entityId',
  'requestsPerMinute',
  'metricsToken',
  'log',
  'limits',
];

export function checkOptions(options: Partial<BrokerOptions>): void {
  checkOptionNames(options, NAMES, 'The broker');
  const services: readonly (Partial<AuthenticationService> | undefined)[] = Array.isArray(
    options.services,
  )
    ? options.services
    : [];
  if (services.length === 0 || services.some((each) => typeof each?.authenticate !== 'function')) {
    throw needs('a list of services, such as [passkeyService()]');
  }
  if (!Array.isArray(options.applications ?? [])) throw needs('a list as applications');
  if (typeof (options.oidc ?? false) !== 'boolean') throw needs('true or false as oidc');
  if (!options.signingKey) throw needs('a signingKey');
  if (!((options.requestsPerMinute ?? 1) >= 1)) throw needs('1 or more as requestsPerMinute');
  // As from an unset variable, which would leave the metrics open.
  if ('metricsToken' in options && !options.metricsToken)
    throw needs('text as metricsToken, or none');
}

export function servesOidc({
  oidc,
  applications = [],
}: {
  oidc?: unknown;
  applications?: readonly unknown[];
}): boolean {
  return oidc === true || applications.some((each) => 'redirectUris' in Object(each));
}

export function needs(wanted: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `The broker needs ${wanted}.`);
}

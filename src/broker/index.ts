export { createBroker, type Broker } from './broker';
export type { AccountPage, BrokerAccounts, HandOverOptions } from './accounts/administration';
export type { AccountDescription, AccountSummary, CredentialSummary } from './accounts/description';
export type { AccountOptions } from './accounts/options';
export type { AccountListOptions } from './accounts/search';
export type {
  ApplicationDescription,
  ApplicationListOptions,
  ApplicationPage,
  ApplicationSettings,
  ApplicationSummary,
  BrokerApplications,
} from './applications/administration';
export type { ClientOptions } from './applications/client';
export type { DeclaredApplication } from './applications/declared';
export type { ApplicationKeyOptions, ApplicationOptions } from './applications/options';
export type { ApplicationChange } from './applications/review';
export type { Groups } from './groups/names';
export type { Level } from './level';
export type { BrokerOptions, LogEntry, ScimOptions } from './options';
export { certificateService, type CertificateServiceOptions } from './services/certificate';
export { passkeyService, type PasskeyServiceOptions } from './services/passkey';
export { passportService, type PassportServiceOptions } from './services/passport';
export type {
  Attempt,
  AuthenticationService,
  BrowserTask,
  EndpointAnswer,
  EndpointRequest,
  KnownCredential,
  MetadataStatus,
  OpenedService,
  Prompt,
  Proof,
  ProviderLogout,
  ProviderSession,
  Redirect,
  ServicePlace,
  Step,
} from './services/service';
export type { ProxyRestriction } from '../format/proxy-restriction';
export {
  oidcService,
  samlService,
  type OidcServiceOptions,
  type SamlServiceOptions,
  type AnySamlServiceOptions,
} from './services/upstream';
export { ENGLISH as englishTexts } from './texts/english';
export type { BrokerTexts } from './texts/languages';
export type { BrandingOptions } from './web/branding';

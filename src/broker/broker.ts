import type { RequestHandler } from 'express';
import { quote, toStuckError } from '../errors';
import { readCertificates } from '../input/certificate';
import { administerAccounts, type BrokerAccounts } from './accounts/administration';
import type { Identity } from './accounts/bindings';
import { administerApplications, type BrokerApplications } from './applications/administration';
import { parseDeclared } from './applications/declared';
import type { Settings } from './applications/settings';
import { cloudRoutes } from './cloud/routes';
import { CloudIdentities } from './cloud/service';
import { attemptRoutes } from './login/attempt';
import { consentRoutes } from './login/consent';
import { loginsAt } from './login/logins';
import { providerLogoutRoutes } from './login/provider-logout';
import { endpointRoute } from './login/endpoint';
import { selectorRoutes } from './login/selector';
import { operationsRoutes } from './operations';
import { checkOptions, needs, REQUESTS_PER_MINUTE, type BrokerOptions } from './options';
import { withDevicePages } from './portal/devices';
import { portalRoutes } from './portal/routes';
import { samlEndpoints } from './saml-endpoints';
import { serviceSecret } from './data/state';
import type * as Scim from './scim';
import { describe, type ServicePlace } from './services/service';
import { createSite, type Service, type Site } from './site';
import { assetRoutes } from './web/assets';
import { showMissing } from './web/failure';
import { router } from './web/router';
import type { Routes } from './web/visit';

/** Express middleware that serves everything under `baseUrl`. */
export interface Broker extends RequestHandler {
  /** What an administrator can do to people. */
  readonly accounts: BrokerAccounts;
  /** What an administrator can do to applications. */
  readonly applications: BrokerApplications;
  /** A link that makes whoever opens it and logs in an administrator. It works once, within a week. */
  inviteAdministrator(): Promise<string>;
  /** Middleware that answers with the broker's “no such page”. The broker itself passes unknown paths on to your routes. */
  readonly notFound: RequestHandler;
  /** Closes the services, and has `/healthz` fail. The keyring stays open. */
  close(): Promise<void>;
}

// eslint-disable-next-line @typescript-eslint/no-require-imports -- only for a broker that uses it
const loadScim = (): typeof Scim => require('./scim') as typeof Scim;

export async function createBroker(options: BrokerOptions): Promise<Broker> {
  checkOptions(options);
  const site = createSite(options);
  const cloud = options.cloudIdentity && new CloudIdentities(site, options.cloudIdentity);
  const services = [...options.services, ...(cloud ? [cloud.service] : [])];
  const declared = parseDeclared(options.applications ?? [], { services, limits: site.limits });
  const { saml, query } = samlEndpoints(site, options);
  const scim = options.scim === undefined ? {} : loadScim().scimRoutes(site, options);
  let isOpen = true;
  const close = async (): Promise<void> => {
    isOpen = false;
    for (const service of site.services.values()) await service.close?.();
    await site.activity.save();
  };
  const metadata = await openServices(site, options.services, cloud?.service).catch(
    async (error: unknown) => {
      await close();
      throw toStuckError(error, 'ERR_STUCK_CALLBACK', 'A service could not be opened');
    },
  );
  site.core.journal.subscribe((event) => {
    site.metrics.count('audit_events_total', { action: event.action });
    site.activity.noteEvent(event);
    site.log({ level: 'info', event: 'audit', ...event });
  });
  const closeAndThrow = async (error: unknown): Promise<never> => {
    await close();
    throw error;
  };
  const oidc = site.servesOidc
    ? await import('./oidc/index.js')
        .then(({ openIdEndpoints }) => openIdEndpoints(site, options, saml))
        .catch(closeAndThrow)
    : undefined;
  await declare(site, declared).catch(closeAndThrow);
  const logins = loginsAt(saml, oidc?.logins);

  const routes: Routes = {
    '/saml/metadata': { handler: saml, isUnlimited: true },
    '/saml/sso': { handler: saml },
    '/saml/slo': { handler: saml },
    '/saml/devices': { handler: withDevicePages(site, saml) },
    // It has a limit for each requester.
    '/saml/query': { handler: query, isUnlimited: true },
    ...oidc?.routes,
    ...metadata,
    ...scim,
    ...operationsRoutes(site, options, () => isOpen),
    ...assetRoutes(site.branding),
    ...selectorRoutes(logins),
    ...attemptRoutes(site, logins),
    ...providerLogoutRoutes(site, saml),
    ...consentRoutes(logins),
    ...portalRoutes(saml, cloud, readCertificates(options.certificate, 'certificate')),
    ...(cloud && cloudRoutes(cloud)),
  };
  const inviteAdministrator = (): Promise<string> => site.administrators.invite(site.baseUrl);
  return Object.assign(router(site, routes, options.requestsPerMinute ?? REQUESTS_PER_MINUTE), {
    accounts: administerAccounts({ core: site.core, actor: 'application' }, site),
    applications: administerApplications(
      { core: site.core, actor: 'application' },
      { ...site, services },
    ),
    inviteAdministrator,
    notFound: ((_, res) => showMissing(site, res)) satisfies RequestHandler,
    close,
  });
}

/** An application that changes its URLs along with its entity ID looks like one going and another coming. */
async function declare({ applications, log }: Site, list: readonly Settings[]): Promise<void> {
  const { added, removed } = await applications.declare(list);
  if (added.length === 0 || removed.length === 0) return;
  const message =
    `The configuration has gained ${added.map(quote).join(', ')}, and lost ${removed.map(quote).join(', ')}. ` +
    'If that is one application under a new entity ID, its users now get new keys and NameIDs. Put the old entity ID back, or use saml-stuck keys move.';
  log({ level: 'error', event: 'application changed', message });
}

/** Gives the routes of their metadata and endpoints. */
async function openServices(
  site: Site,
  services: readonly Service[],
  cloud: Service | undefined,
): Promise<Routes> {
  const routes: Routes = {};
  const identities = new Map<string, Identity>();
  for (const service of cloud ? [...services, cloud] : services) {
    const { id } = describe(service);
    if (site.services.has(id)) throw needs(`another id for one of the two services named ${id}`);
    site.services.set(id, service);
    const opened = (await service.open?.(placeOf(site, id))) ?? {};
    const { metadata, identifiedBy = {}, metadataStatus, endpoint } = opened;
    if (metadataStatus) site.metrics.watchMetadata(id, metadataStatus);
    // A cloud identity never starts an account, so no change to it can bring new keys.
    if (service !== cloud) identities.set(id, identifiedBy);
    if (endpoint) routes[`/login/${id}/client`] = endpointRoute(site, id, endpoint);
    if (metadata === undefined) continue;
    routes[`/login/${id}/metadata`] = {
      handler: (_, res) => res.type('application/samlmetadata+xml').send(metadata),
      isUnlimited: true,
    };
  }
  await site.core.indexes.ensureBuilt();
  await site.bindings.open(identities);
  return routes;
}

function placeOf({ baseUrl, core, log }: Site, id: string): ServicePlace {
  return {
    url: `${baseUrl}/login/${id}`,
    secret: serviceSecret(core, id),
    state: core.store.state,
    log: (level, event, message) => log({ level, event, service: id, message }),
  };
}

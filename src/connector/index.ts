export { connector } from './express';
export { fastifyConnector } from './fastify';
export type { Identity } from './identity';
export type { OidcClientOptions } from './oidc';
export type { AnyConnectorOptions, ConnectorOptions } from './options';
export { webConnector, type WebIdentity, type WebResult } from './web';

import { isLoopback } from '../../http/urls';
import type { BrokerConfig } from '../config/broker';
import type { Finding } from './finding';

/** What a broker needs once other machines reach it. A trial on localhost needs none of it. */
export function checkExposure({ baseUrl, trustProxy, metricsToken }: BrokerConfig): Finding[] {
  if (baseUrl === undefined) return [];
  const url = new URL(baseUrl);
  if (isLoopback(url)) return [];
  const warnings = {
    baseUrl:
      url.protocol === 'http:' &&
      'It is plain HTTP, so anyone on the network can take over a session and get its keys, and passkeys do not work. Put a proxy with TLS in front, and use an https URL.',
    trustProxy:
      !(Array.isArray(trustProxy) ? trustProxy.length : trustProxy) &&
      "It is not set. Behind a proxy, all users then share one rate limit, and the log has only the proxy's address. Set it to the number of proxies in front.",
    metricsToken:
      !metricsToken &&
      `It is not set, so ${baseUrl}/metrics is public unless your proxy blocks it. Set it to a secret.`,
  };
  return Object.entries(warnings).flatMap(([field, message]) =>
    message ? [{ level: 'warning', subject: `broker.${field}`, message }] : [],
  );
}

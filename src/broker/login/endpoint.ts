import { callHost } from '../../callback';
import { readBody } from '../../http/body';
import { targetOf } from '../../http/urls';
import type { OpenedService } from '../services/service';
import type { Site } from '../site';
import { logFailure, showFailure } from '../web/failure';
import type { Endpoint } from '../web/visit';

/** Where a service talks to a program on the user's computer, which has none of our cookies. */
export function endpointRoute(
  site: Site,
  service: string,
  endpoint: NonNullable<OpenedService['endpoint']>,
): Endpoint {
  return {
    async handler(req, res) {
      try {
        const query = new URLSearchParams(targetOf(req).query);
        // A body parser of the host application may have been there first.
        const given: unknown = req.readableEnded ? req.body : await readBody(req, site.limits, 1);
        const body = Buffer.from(typeof given === 'string' || Buffer.isBuffer(given) ? given : '');
        const answer = await callHost(`The service ${service}`, () =>
          endpoint({ req, query, body }),
        );
        if (answer.error !== undefined) {
          logFailure(site, answer.error);
          site.metrics.count('authentications_total', { service, outcome: 'failure' });
        }
        res.set({
          'Content-Type': answer.type,
          'Content-Security-Policy': "default-src 'none'; sandbox",
          'Cache-Control': 'no-store',
          'X-Content-Type-Options': 'nosniff',
        });
        res.end(answer.body);
      } catch (error) {
        showFailure(site, res, error);
      }
    },
  };
}

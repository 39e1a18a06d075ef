import type { IncomingMessage, ServerResponse } from 'node:http';
import { Core } from './core';
import type { AnyConnectorOptions } from './options';

/** As much of Fastify as we use, so that we need not depend on it. */
interface Fastify {
  decorateRequest(name: string, value: null): unknown;
  addHook(
    name: 'onRequest',
    hook: (request: { raw: IncomingMessage }, reply: { raw: ServerResponse }) => Promise<void>,
  ): unknown;
}

/** The connector as a Fastify plugin: `app.register(fastifyConnector, options)` sets `request.identity`. */
export async function fastifyConnector(
  instance: object,
  options: AnyConnectorOptions,
): Promise<void> {
  const [app, core] = [instance as Fastify, new Core(options)];
  app.decorateRequest('identity', null);
  // Fastify goes no further with a request whose raw response has ended.
  app.addHook('onRequest', async (request, reply) => {
    Object.assign(request, { identity: await core.handle(request.raw, reply.raw) });
  });
}

// What fastify-plugin would do: the hook is for the whole application, not for a scope of its own.
Object.assign(fastifyConnector, { [Symbol.for('skip-override')]: true });

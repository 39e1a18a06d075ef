import { Readable } from 'node:stream';
import { StuckError } from '../errors';
import type { HttpRequest, HttpResponse } from '../http/messages';
import { Core } from './core';
import type { Identity } from './identity';
import type { AnyConnectorOptions } from './options';

/** Who sent a Web `Request`. It cannot answer the request itself, so it hands you the answer. */
export interface WebIdentity extends Identity {
  /** What to return after `authenticate` gave `false`, and after `logout`. */
  response(): Response;
}

/** The answer to a request for one of the connector's endpoints, or else the identity for your own. */
export type WebResult =
  | { readonly response: Response; readonly identity?: undefined }
  | { readonly response?: undefined; readonly identity: WebIdentity };

/** The connector for frameworks on Web `Request` and `Response`, such as Hono and Next.js. It needs Node. */
export function webConnector(
  options: AnyConnectorOptions,
): (request: Request) => Promise<WebResult> {
  const core = new Core(options);
  return async (request) => {
    const reply = new Reply();
    const identity = await core.handle(toHttpRequest(request), reply);
    if (!identity) return { response: reply.toResponse() };
    return { identity: { ...identity, response: () => reply.toResponse() } };
  };
}

function toHttpRequest(request: Request): HttpRequest {
  // Only the path counts: behind a proxy the origin is not the one that browsers see.
  const { pathname, search } = new URL(request.url);
  return Object.assign(Readable.from(bodyOf(request)), {
    method: request.method,
    url: pathname + search,
    headers: Object.fromEntries(request.headers),
  });
}

/** It touches the body only when it is read, so the application's own routes still have theirs. */
async function* bodyOf(request: Request): AsyncGenerator<Uint8Array> {
  if (request.bodyUsed)
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'The body was read already. Call the connector first.',
    );
  yield* (request.body ?? []) as AsyncIterable<Uint8Array>;
}

/** Collects what the connector writes. */
class Reply implements HttpResponse {
  readonly #headers = new Headers();
  #status?: number;
  #body?: string;

  appendHeader(name: string, value: string): void {
    this.#headers.append(name, value);
  }

  removeHeader(name: string): void {
    this.#headers.delete(name);
  }

  writeHead(status: number, headers: Record<string, string>): this {
    this.#status = status;
    for (const [name, value] of Object.entries(headers)) this.#headers.set(name, value);
    return this;
  }

  end(body?: string): void {
    this.#body = body;
  }

  toResponse(): Response {
    const [status, headers] = [this.#status, new Headers(this.#headers)];
    if (status !== undefined) return new Response(this.#body, { status, headers });
    throw new StuckError(
      'ERR_STUCK_OPTION',
      'There is no response yet. Await logout(), or an authenticate() that gives false, first.',
    );
  }
}

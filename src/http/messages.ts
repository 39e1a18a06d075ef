// As much of Node's request and response as the helpers in this folder use, so that a Web
// `Request` can stand in for them.
import type { IncomingHttpHeaders } from 'node:http';
import type { Readable } from 'node:stream';

export interface HttpRequest extends Pick<Readable, 'iterator' | 'readableEnded'> {
  readonly method?: string;
  readonly url?: string;
  readonly headers: IncomingHttpHeaders;
  resume(): unknown;
}

export interface HttpResponse {
  appendHeader(name: string, value: string): unknown;
  removeHeader(name: string): void;
  writeHead(status: number, headers: Record<string, string>): HttpResponse;
  end(body?: string): unknown;
}

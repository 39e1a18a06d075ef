import { StuckError } from '../errors';
import type { HttpRequest } from './messages';

/** Express changes `url` for mounted middleware, and keeps the original beside it. */
type Request = HttpRequest & { originalUrl?: string };

/** The path and the raw query as the browser sent them, wherever the middleware is mounted. */
export function targetOf(req: Request): { path: string; query: string } {
  const [path = '', ...rest] = (req.originalUrl ?? req.url ?? '').split('?');
  return { path, query: rest.join('?') };
}

export function queryValue(req: Request, name: string): string | undefined {
  return new URLSearchParams(targetOf(req).query).get(name) ?? undefined;
}

/** Adds a parameter to a URL, which may be relative. */
export function withParameter(url: string, name: string, value: string): string {
  const parameter = new URLSearchParams({ [name]: value }).toString();
  return url.replace(/^[^#]*/, (base) => base + (base.includes('?') ? '&' : '?') + parameter);
}

export function isWebUrl(url: string): boolean {
  return /^https?:\/\//i.test(url) && URL.canParse(url);
}

/** Whether only this machine can reach it. */
export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** Where a site is served: an origin and perhaps a path, without a closing slash. */
export function parseBaseUrl(given: unknown, what: string): string {
  if (typeof given === 'string' && isWebUrl(given) && !/[?#@]/.test(given)) {
    return new URL(given).href.replace(/\/+$/, '');
  }
  throw new StuckError(
    'ERR_STUCK_OPTION',
    `${what} needs a baseUrl: the http(s) URL that browsers reach it at, with no query.`,
  );
}

/** Of a URL that waits for its browser to come back. Node takes no longer request head by default. */
export const MAX_URL_LENGTH = 16 * 1024;

/** `target` as a whole URL, if it is on the site at `baseUrl`. */
export function onSite(target: unknown, baseUrl: string): string | undefined {
  if (
    typeof target !== 'string' ||
    target.length > MAX_URL_LENGTH ||
    !URL.canParse(target, baseUrl)
  )
    return;
  const { href } = new URL(target, `${baseUrl}/`);
  // Not by `origin`, which a blob: URL shares, and a URL with a password too.
  return href.startsWith(`${new URL(baseUrl).origin}/`) ? href : undefined;
}

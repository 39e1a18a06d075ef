import { createHash } from 'node:crypto';
import { html, type Html } from '../html/html';
import type { HttpRequest, HttpResponse } from './messages';

// Neither may hold a character that `html` escapes.
const SCRIPT = 'document.forms[0].submit()';
const STYLE =
  ':root{color-scheme:light dark}' +
  'body{font:1rem/1.5 system-ui,sans-serif;max-width:30rem;margin:12vh auto 2rem;padding:0 1.5rem}' +
  'h1{font-size:1.4rem}p{overflow-wrap:anywhere}button{font:inherit;padding:.5rem 1.5rem}' +
  'h2{font-size:1.1rem}input{font:inherit;padding:.5rem;display:block}';

// No form-action: browsers apply it to wherever the other site redirects next, which we cannot know.
const policyFor = (brand: PassageWords['brand']): string =>
  `default-src 'none'; script-src ${hashOf(SCRIPT)}; style-src ${hashOf(brand?.style ?? STYLE)}; ` +
  `${brand ? "img-src 'self'; " : ''}base-uri 'none'; frame-ancestors 'none'`;

const POSTED_AGAIN = 'saml-stuck-again';

// SAML Bindings §3.4.5.1 and §3.5.5.1
const NO_CACHING = { 'Cache-Control': 'no-cache, no-store', Pragma: 'no-cache' };

/** What the page says that a browser passes on its way to another site. */
export interface PassageWords {
  readonly language: string;
  readonly title: string;
  readonly notice: (host: string | undefined) => string;
  readonly action: string;
  /** The site's own look. The style is inline, so that no login waits for it, and holds nothing that `html` escapes. */
  readonly brand?: { readonly header: Html; readonly style: string };
}

const ENGLISH: PassageWords = {
  language: 'en',
  title: 'One moment',
  notice: (host = 'the next page') =>
    `You are on your way to ${host}. If nothing happens, choose Continue.`,
  action: 'Continue',
};
const wordings = new WeakMap<HttpResponse, () => PassageWords>();
const wordsFor = (res: HttpResponse): PassageWords => wordings.get(res)?.() ?? ENGLISH;

/** Lets a site that has several languages word this response, if it turns out to be such a page. */
export function wordPassages(res: HttpResponse, words: () => PassageWords): void {
  wordings.set(res, words);
}

export function redirect(req: HttpRequest, res: HttpResponse, url: string): void {
  // What a header cannot hold, or a URL should not. Escapes that are there stay.
  const Location = url.replace(/[^!-~]+|["<>`]/g, (text) =>
    Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&'),
  );
  res.writeHead(req.method === 'GET' ? 302 : 303, { ...NO_CACHING, Location }).end();
}

/**
 * A redirect that may leave this site. A browser gets a page that refreshes instead: it holds a
 * chain of redirects to the `form-action` of the page where the chain began, and to 20 steps.
 */
export function leaveFor(req: HttpRequest, res: HttpResponse, url: string): void {
  if (req.headers['sec-fetch-mode'] === 'navigate') {
    const refresh = html`<meta http-equiv="refresh" content="0; url=${url}" />`;
    showPassage(res, url, refresh, html`<p><a href="${url}">${wordsFor(res).action}</a></p>`);
  } else {
    redirect(req, res, url);
  }
}

/** Has the browser post a form. */
export function postTo(res: HttpResponse, url: string, fields: Record<string, string>): void {
  const inputs = Object.entries(fields).map(
    ([name, value]) => html`<input type="hidden" name="${name}" value="${value}" />`,
  );
  // prettier-ignore
  showPassage(res, url, undefined, html`<form method="post" action="${url}">
${inputs}
<button type="submit">${wordsFor(res).action}</button>
</form>
<script>${SCRIPT}</script>`);
}

/**
 * Another site's POST brings no cookies. The same POST from a page of ours does, so this has the
 * browser repeat it, once. Says whether it has answered the request.
 */
export function postAgain(
  req: HttpRequest,
  res: HttpResponse,
  url: string,
  form: URLSearchParams,
): boolean {
  if (req.method !== 'POST' || form.has(POSTED_AGAIN)) return false;
  postTo(res, url, { ...Object.fromEntries(form), [POSTED_AGAIN]: '1' });
  return true;
}

function showPassage(res: HttpResponse, url: string, head: Html | undefined, action: Html): void {
  const { title, notice } = wordsFor(res);
  const host = URL.canParse(url) ? new URL(url).host : undefined;
  showPage(
    res,
    title,
    html`<p>${notice(host)}</p>
      ${action}`,
    head,
  );
}

/** A plain page inside somebody else's site: never cached or framed, and with no script but the one that submits a form. */
export function showPage(res: HttpResponse, title: string, content: Html, head?: Html): void {
  const { language, brand } = wordsFor(res);
  // prettier-ignore
  const page = html`<!doctype html>
<html lang="${language}">
<head>
<meta charset="utf-8" />
<meta name="viewport" content="width=device-width, initial-scale=1" />
<title>${title}</title>
<style>${brand?.style ?? STYLE}</style>
${head}
</head>
<body>${brand?.header}
<main>
<h1>${title}</h1>
${content}
</main>
</body>
</html>
`;
  res.removeHeader('Content-Security-Policy-Report-Only');
  res.writeHead(200, {
    ...NO_CACHING,
    'Content-Type': 'text/html; charset=utf-8',
    'Content-Security-Policy': policyFor(brand),
    'Referrer-Policy': 'strict-origin',
    'X-Content-Type-Options': 'nosniff',
  });
  res.end(String(page));
}

function hashOf(source: string): string {
  return `'sha256-${createHash('sha256').update(source).digest('base64')}'`;
}

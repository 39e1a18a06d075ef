import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMINISTRATION_STYLES } from './administration-styles';
import type { Branding } from './branding';
import { APPLICATION_STYLES } from './application-styles';
import { STYLESHEET, theme } from './stylesheet';
import type { Endpoint, Routes } from './visit';

const STYLESHEETS = [STYLESHEET, ADMINISTRATION_STYLES, APPLICATION_STYLES];

/** An SVG logo that is opened as a page can run no script. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox";

export function assetRoutes({ color, logo }: Branding): Routes {
  const asset = (type: string, content: string | Buffer): Endpoint => ({
    isUnlimited: true,
    handler: (_, res) =>
      res
        .set({
          'Cache-Control': 'no-cache',
          'X-Content-Type-Options': 'nosniff',
          'Content-Security-Policy': POLICY,
        })
        .type(type)
        .send(content),
  });
  return {
    ...(logo && { '/assets/logo': asset(logo.type, logo.bytes) }),
    '/assets/style.css': asset('text/css', [theme(color), ...STYLESHEETS].join('\n')),
    // The build bundles page-script.ts into this.
    '/assets/script.js': asset(
      'text/javascript',
      readFileSync(join(__dirname, 'page-script.mjs'), 'utf8'),
    ),
  };
}

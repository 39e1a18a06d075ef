import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ADMINISTRATION_STYLES } from './administration-styles';
import { DEFAULT_COLOR } from './colors';
import { STYLESHEET, theme } from './stylesheet';
import type { Endpoint, Routes } from './visit';

const STYLESHEETS = [STYLESHEET, ADMINISTRATION_STYLES];

export function assetRoutes(): Routes {
  const asset = (type: string, content: string): Endpoint => ({
    isUnlimited: true,
    handler: (_, res) =>
      res
        .set({ 'Cache-Control': 'no-cache', 'X-Content-Type-Options': 'nosniff' })
        .type(type)
        .send(content),
  });
  return {
    '/assets/style.css': asset('text/css', [theme(DEFAULT_COLOR), ...STYLESHEETS].join('\n')),
    // The build bundles page-script.ts into this.
    '/assets/script.js': asset(
      'text/javascript',
      readFileSync(join(__dirname, 'page-script.mjs'), 'utf8'),
    ),
  };
}

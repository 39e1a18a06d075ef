// A whole program that logs in to the broker as one application, and gets its key.
import { BINDING_URIS } from '../../idp/bindings';
import { readEndpoints } from './endpoints';
import type { Settings } from './settings';

export interface Sample {
  /** What `npm install` is to be given. */
  readonly packages: string;
  /** An ES module. It reads `key.pem` and `cert.pem` if it needs them, and a client's secret from `CLIENT_SECRET`. */
  readonly code: string;
  /** Where a login starts. */
  readonly startUrl: string;
}

/** Where the connector listens, below its base URL. */
export const CONNECTOR_PATHS = {
  metadata: '/saml/metadata',
  acs: '/saml/acs',
  logout: '/saml/logout',
  callback: '/oidc/callback',
};

const PRIVATE_KEY = "privateKey: readFileSync('key.pem')";

/** The connector if the registered endpoints are the connector's, and otherwise passport. */
export function samlSample(brokerUrl: string, settings: Settings): Sample | undefined {
  const sp = readEndpoints(settings);
  const urls = sp?.assertionConsumerServices
    .filter(({ binding }) => binding === BINDING_URIS.post)
    .map(({ location }) => location);
  if (!sp || !urls?.[0]) return undefined;
  const [signs, decrypts] = [sp.signingCertificates, sp.encryptionCertificates].map(
    ({ length }) => length > 0,
  );
  const unwrapKey = sp.postQuantumKeys.length > 0 && "unwrapKey: readFileSync('post-quantum.pem')";
  const metadata = `const idpMetadata = await (await fetch(${literal(`${brokerUrl}/saml/metadata`)})).text();\n`;
  const baseUrl = baseOf(urls, CONNECTOR_PATHS.acs);
  // The connector signs with the key that it decrypts with.
  if (baseUrl && signs === decrypts) {
    return connectorSample(settings, baseUrl, metadata, 'saml', [
      `entityId: ${literal(settings.entityId)}`,
      'idpMetadata',
      signs && PRIVATE_KEY,
      signs && "certificate: readFileSync('cert.pem')",
      unwrapKey,
    ]);
  }
  const options = properties('  ', [
    `issuer: ${literal(settings.entityId)}`,
    'callbackUrl',
    'idpMetadata',
    'disableRequestedAuthnContext: true',
    signs && PRIVATE_KEY,
    decrypts && "decryptionPvk: readFileSync('key.pem')",
    unwrapKey,
  ]);
  const code = `import { readFileSync } from 'node:fs';
import express from 'express';
import passport from 'passport';
import { Strategy } from 'saml-stuck/sp';

${metadata}const callbackUrl = ${literal(urls[0])};
passport.use(new Strategy({
${options}
}, (profile, done) => done(null, profile)));

const app = express();
app.get('/login', passport.authenticate('saml'));
app.post(${routeOf(urls[0])}, passport.authenticate('saml', { session: false }), async (req, res) => {
  const { nameID: user, keys } = req.user;
${useOfKey(settings)}
});
${listen(urls[0])}`;
  return { packages: 'saml-stuck express passport', code, startUrl: loginAt(urls[0]) };
}

/** The connector if a redirect URI is the connector's, and otherwise openid-client. */
export function oidcSample(issuer: string, settings: Settings): Sample | undefined {
  const { client, entityId } = settings;
  const [uri] = client?.redirectUris ?? [];
  if (!client || !uri) return undefined;
  const baseUrl = baseOf(client.redirectUris, CONNECTOR_PATHS.callback);
  if (baseUrl) {
    return connectorSample(settings, baseUrl, '', 'oidc', [
      `issuer: ${literal(issuer)}`,
      `clientId: ${literal(entityId)}`,
      'clientSecret: process.env.CLIENT_SECRET',
      !!client.encryptionKey && PRIVATE_KEY,
    ]);
  }
  const checks = [
    'oidc.enableNonRepudiationChecks',
    ...(issuer.startsWith('http:') ? ['oidc.allowInsecureRequests'] : []),
  ];
  const ending = client.encryptionKey
    ? `  const keys = await unwrapIdTokenKeys(claims, { ${PRIVATE_KEY}, audience: clientId });\n${useOfKey(settings)}`
    : '  res.json({ user });';
  const code = `import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import express from 'express';
import session from 'express-session';
import * as oidc from 'openid-client';
import { unwrapIdTokenKeys } from 'saml-stuck/sp';

const clientId = ${literal(entityId)};
const redirectUri = ${literal(uri)};
const broker = await oidc.discovery(new URL(${literal(issuer)}), clientId, process.env.CLIENT_SECRET, undefined, {
  execute: [${checks.join(', ')}],
});

const app = express();
app.use(session({ secret: randomUUID(), resave: false, saveUninitialized: false }));
app.get(${routeOf(uri)}, async (req, res, next) => {
  if (!req.query.iss) return next();
  const url = new URL(req.originalUrl, redirectUri);
  const tokens = await oidc.authorizationCodeGrant(broker, url, { pkceCodeVerifier: req.session.verifier });
  const claims = tokens.claims();
  const user = claims.sub;
${ending}
});
app.get('/login', async (req, res) => {
  req.session.verifier = oidc.randomPKCECodeVerifier();
  res.redirect(oidc.buildAuthorizationUrl(broker, {
    redirect_uri: redirectUri,
    scope: 'openid',
    code_challenge: await oidc.calculatePKCECodeChallenge(req.session.verifier),
    code_challenge_method: 'S256',
  }).href);
});
${listen(uri)}`;
  const packages = 'saml-stuck express express-session openid-client';
  return { packages, code, startUrl: loginAt(uri) };
}

function connectorSample(
  settings: Settings,
  baseUrl: string,
  preamble: string,
  protocol: 'saml' | 'oidc',
  options: readonly (string | false | undefined)[],
): Sample {
  const startUrl = `${baseUrl}/`;
  const code = `import { readFileSync } from 'node:fs';
import express from 'express';
import { connector } from 'saml-stuck/connector';

${preamble}const app = express();
app.use(connector({
  baseUrl: ${literal(baseUrl)},
  ${protocol}: {
${properties('    ', options)}
  },
}));
app.get(${routeOf(startUrl)}, async (req, res) => {
  if (!(await req.identity.authenticate())) return;
  const user = req.identity.getNameId();
${settings.keys.length > 0 ? `  const keys = await req.identity.getKeys();\n${useOfKey(settings)}` : '  res.json({ user });'}
});
${listen(baseUrl)}`;
  return { packages: 'saml-stuck express', code, startUrl };
}

/** Lines that answer with what `user` and `keys` hold. They name only a key that every login brings. */
function useOfKey({ keys }: Settings): string {
  const key = keys.find(
    (each) => each.for === 'server' && each.need === 'required' && !each.groups,
  );
  if (!key) return '  res.json({ user, keys: keys.names });';
  const get = `  const key = keys.get(${literal(key.name)});\n`;
  if (!key.type.startsWith('aes')) return `${get}  res.json({ user, key: key.name });`;
  return `${get}  const blob = await key.encrypt('a secret');\n  res.json({ user, key: key.name, encrypted: blob.toString('base64') });`;
}

function baseOf(urls: readonly string[], path: string): string | undefined {
  // The connector would send any other spelling as the URL class writes it, and so differ from what is registered.
  const isPlain = (url: string): boolean => url === new URL(url).origin + new URL(url).pathname;
  return urls.find((url) => url.endsWith(path) && isPlain(url))?.slice(0, -path.length);
}

function loginAt(url: string): string {
  return new URL('/login', url).href;
}

/** Express reads some characters of a path as a pattern. */
function routeOf(url: string): string {
  return literal(new URL(url).pathname.replace(/[(){}[\]*+?!:\\]/g, '\\$&'));
}

function listen(url: string): string {
  const { protocol, port } = new URL(url);
  return `app.listen(${(protocol === 'http:' && port) || '3000'}, '127.0.0.1', () => console.log('Listening'));`;
}

function properties(indent: string, lines: readonly (string | false | undefined)[]): string {
  return lines.flatMap((line) => (line ? `${indent}${line},` : [])).join('\n');
}

/** The only way by which an owner's text enters the code. What a reader could not see is written as an escape. */
function literal(text: string): string {
  const escaped = text
    .replace(/['\\]/g, '\\$&')
    .replace(/(?! )[\p{C}\p{Z}]/gu, (each) => `\\u{${Number(each.codePointAt(0)).toString(16)}}`);
  return `'${escaped}'`;
}

// Compiled against the installed package, once as CommonJS and once as an ES module. Never run.
import express from 'express';
import passport from 'passport';
import type { IdentityProviderInstance } from 'samlify';
import { createKeyring, StuckError } from 'saml-stuck';
import { samlService, type SamlServiceOptions } from 'saml-stuck/broker';
import { connector, type ConnectorOptions } from 'saml-stuck/connector';
import { sso, withKeys } from 'saml-stuck/idp';
import type { KeyProvider, WrappedKey } from 'saml-stuck/plugin-api';
import { softwareProvider } from 'saml-stuck/plugins/software';
import { sqliteStore } from 'saml-stuck/plugins/sqlite';
import { Strategy, unwrapKeys } from 'saml-stuck/sp';

export async function identityProvider(plain: IdentityProviderInstance, masterKey: Buffer) {
  const provider: KeyProvider = softwareProvider({ masterKey });
  const keyring = await createKeyring({ providers: [provider], store: sqliteStore('keys.db') });
  const idp = withKeys<{ id: string }>(plain, {
    keyring,
    release: ({ user }) => [{ name: 'vault', owner: { user: user.id } }],
  });
  // @ts-expect-error A key needs an owner.
  withKeys(plain, { keyring, release: () => [{ name: 'vault' }] });
  return express().use(sso(idp, { serviceProviders: [], authenticate: '/login' }));
}

export function serviceProvider(idpMetadata: string, unwrapKey: string) {
  const options = {
    issuer: 'urn:sp',
    callbackUrl: 'https://sp.example/acs',
    idpMetadata,
    unwrapKey,
  };
  const strategy = new Strategy(options, async (profile, done) => {
    if (!profile) return done(null, false);
    const keys = await unwrapKeys(profile, { privateKey: unwrapKey });
    const blob: Buffer = await keys.get('vault').encrypt('text');
    // @ts-expect-error A version is a number.
    profile.keys.get('vault', 'latest');
    done(null, { blob });
  });
  passport.use(strategy);
}

export function isMissingKey(error: unknown): boolean {
  return error instanceof StuckError && error.code === 'ERR_STUCK_KEY_MISSING';
}

// A plugin may handle each wrapping and each transport by name, so neither union can grow.
export function oaepHash({ wrapping }: Parameters<KeyProvider['wrap']>[1]): string | null {
  switch (wrapping) {
    case 'rsa-oaep-mgf1p':
      return 'sha1';
    case 'rsa-oaep-sha256':
    case 'rsa-oaep-sha384':
    case 'rsa-oaep-sha512':
      return wrapping.slice(-6);
    case 'ecdh-es':
    case 'aes-kw':
      return null;
  }
}

export function kekBytes({ transport }: WrappedKey): number {
  return transport.method === 'rsa-oaep' ? 0 : transport.kekBytes;
}

/** Options that a program has typed itself always have `idpMetadata`, though the functions also take a URL. */
export function upstream(
  service: SamlServiceOptions,
  { baseUrl, saml = service }: ConnectorOptions,
) {
  const fetched = { idpMetadataUrl: 'https://idp.example/metadata', idpIssuer: 'urn:idp' };
  return [
    [service.idpMetadata.length, saml.idpMetadata.length],
    [samlService(service), connector({ baseUrl, saml })],
    [samlService(fetched), connector({ baseUrl, saml: fetched })],
  ];
}

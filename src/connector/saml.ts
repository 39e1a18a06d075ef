import type { Profile } from '@node-saml/node-saml';
import { StuckError } from '../errors';
import { checkOptionNames } from '../options';
import { KeyClient } from '../sp/client/key-client';
import type { KeyClientOptions } from '../sp/client/options';
import type { Refresh } from '../sp/session/options';
import { SAML_PARTY_OPTIONS, SamlFlow, type AnySamlPartyOptions } from '../sp/flows/saml';
import { qualifiersOf } from '../sp/strategy/name-id';
import { readSessionIndex } from '../sp/strategy/statements';
import { unwrapKeys } from '../sp/unwrap';
import { readUnwrapKeys } from '../sp/unwrap-key';
import type { StateStore } from '../store/state-store';
import type { Protocol } from './protocol';

export const METADATA_PATH = '/saml/metadata';
const paths = { callback: '/saml/acs', logout: '/saml/logout' };

export function samlProtocol(
  options: AnySamlPartyOptions,
  baseUrl: string,
  state: StateStore,
): Protocol {
  checkOptionNames(options, SAML_PARTY_OPTIONS, 'saml');
  const flow = new SamlFlow(options, {
    metadataUrl: baseUrl + METADATA_PATH,
    callbackUrl: baseUrl + paths.callback,
    logoutUrl: baseUrl + paths.logout,
    state,
  });
  // Parsed once, not at each request.
  const privateKey = readUnwrapKeys(
    options.unwrapKey ?? options.privateKey ?? [],
    'privateKey',
  ).map(({ key, token }) => token ?? key);
  return {
    issuer: flow.issuer,
    paths,
    stateParameter: 'RelayState',
    metadata: flow.metadata,
    limits: flow.limits,
    beginLogin: (state) => flow.begin(state, { fresh: false }),

    async finishLogin(params, pending) {
      const { subject, nameId, attributes, assertion, keys, expiresAt } = await flow.finish(
        params,
        pending,
      );
      // Or all such users would be one and the same.
      if (!subject.trim())
        throw new StuckError(
          'ERR_STUCK_MESSAGE',
          'The assertion names nobody. Have the IdP send a NameID.',
        );
      const handle = { ...qualifiersOf(nameId ?? {}), sessionIndex: readSessionIndex(assertion) };
      return { nameId: subject, attributes, keys: keys.toJSON(), expiresAt, handle };
    },

    openKeys: ({ keys = {} }) => unwrapKeys(keys, { privateKey, limits: flow.limits }),

    refresh: () => keyClientOf(flow, [options.privateKey].flat()[0]),

    async beginLogout({ nameId, handle }, state) {
      const [pending, user] = [{}, { ...handle, nameID: nameId } as Profile];
      const provider = await flow.provider(pending);
      if (!provider.hasLogout) return undefined;
      return { ...(await provider.logoutRequest(user, state)), pending };
    },

    async finishLogout(params, query, pending) {
      const message = query === undefined ? { field: params.get('SAMLResponse') } : { query };
      await (await flow.provider(pending)).confirmLogout(message);
    },

    async readLogoutRequest(params, query, useMessage) {
      const { replyTo, ...request } = await flow.readLogoutRequest(params, query, useMessage);
      return { ...request, answer: await flow.answerLogout(replyTo, true) };
    },
  };
}

/** A client for the IdP's key server. Where the metadata comes from a URL, it follows each change. */
function keyClientOf(
  flow: SamlFlow,
  privateKey: KeyClientOptions['privateKey'] | undefined,
): Refresh {
  if (!privateKey) throw new StuckError('ERR_STUCK_OPTION', 'refresh needs saml.privateKey.');
  const { entityId, limits } = flow;
  let made: { idpMetadata: string; client: KeyClient } | undefined;
  const current = (): KeyClient => {
    const idpMetadata = flow.status.metadata?.xml ?? '';
    if (made?.idpMetadata !== idpMetadata)
      made = { idpMetadata, client: new KeyClient({ idpMetadata, entityId, privateKey, limits }) };
    return made.client;
  };
  // Metadata that is given is checked now. `provider` waits for metadata that is fetched.
  if (flow.status.metadata) current();
  return () => flow.provider({}).then(current);
}

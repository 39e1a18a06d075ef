import { deflateRawSync } from 'node:zlib';
import {
  SAML,
  ValidateInResponseTo,
  type AuthOptions,
  type CacheProvider,
  type Profile as SamlProfile,
} from '@node-saml/node-saml';
import type { Awaitable } from '../../callback';
import { StuckError, toStuckError } from '../../errors';
import { receive, type Received } from '../../xml/message';
import { saml, samlp } from '../../xml/namespaces';
import { parseXml } from '../../xml/parse';
import { attribute, child, is, replaceChild, withDefaults, type XmlElement } from '../../xml/tree';
import { verifyDetached } from '../../xml/verify';
import { serialize } from '../../xml/write';
import { inResponseTo } from './bearer';
import { decodePost, decodeRedirect, type Outgoing } from './bindings';
import { statusOf } from './checks';
import type { Config } from './config';
import type { LogoutService } from './idp';
import { readLogin, type Login } from './login';
import { readLogout } from './logout';
import { writeMetadata } from './metadata';
import type { Qualifiers } from './name-id';
import type { Certificates } from './options';
import { toProfile } from './profile';
import { sign } from './sign';
import { verify, type Trust } from './trust';

interface Outcome {
  profile: SamlProfile | null;
  loggedOut: boolean;
  /** Of a redirect, as its signature covers it. */
  relayState?: string;
}

const nothing = (): Promise<null> => Promise.resolve(null);
const FORGETFUL_CACHE: CacheProvider = {
  saveAsync: nothing,
  getAsync: nothing,
  removeAsync: nothing,
};

/**
 * node-saml's `SAML` with keys. It needs no passport.
 *
 * node-saml writes this SP's messages, and reads none: xml-crypto verifies what arrives, and
 * `login.ts` and `logout.ts` read it.
 */
export class ServiceProvider extends SAML {
  readonly #config: Config;

  constructor(config: Config) {
    try {
      super({
        ...config.saml,
        // Required, but not read: every method that would is replaced below.
        idpCert: 'unused',
        // It would take a replay for an answer to an unknown request, so `single-use.ts` checks both.
        validateInResponseTo: ValidateInResponseTo.never,
        cacheProvider: FORGETFUL_CACHE,
      });
    } catch (error) {
      throw toStuckError(error, 'ERR_STUCK_OPTION', 'node-saml refuses an option');
    }
    this.#config = config;
    // A logged strategy must not show the signing key.
    Object.defineProperty(this.options, 'privateKey', { enumerable: false });
  }

  async loginRequest(relayState: string, options: AuthOptions = {}): Promise<Outgoing> {
    const { authnRequestBinding, passive, entryPoint: url = '' } = this.options;
    if (authnRequestBinding !== 'HTTP-POST') {
      return { url: await this.getAuthorizeUrlAsync(relayState, options) };
    }
    const xml = await this.generateAuthorizeRequestAsync(passive, true);
    // SAML Bindings §3.5.4 has no compression. node-saml compresses unless told not to.
    const bytes =
      this.#config.saml.skipRequestCompression === false ? deflateRawSync(xml) : Buffer.from(xml);
    const more = this._getAdditionalParams(relayState, 'authorize', options.additionalParams);
    return { url, fields: toFields({ SAMLRequest: bytes.toString('base64'), ...more }) };
  }

  async logoutRequest(
    user: SamlProfile,
    relayState: string,
    options: AuthOptions = {},
  ): Promise<Outgoing> {
    const { url, isPost } = this.#logoutService();
    const xml = await this._generateLogoutRequest(user);
    return this.#bindLogout('SAMLRequest', xml, { url, isPost }, relayState, options);
  }

  async logoutResponse(
    request: SamlProfile,
    success: boolean | 'partial',
    relayState: string,
    options: AuthOptions = {},
  ): Promise<Outgoing> {
    const { responseUrl: url, isPost } = this.#logoutService();
    const written = this.#writerTo(url)._generateLogoutResponse(request, success !== false);
    const xml = success === 'partial' ? asPartial(parseXml(written)) : written;
    return this.#bindLogout('SAMLResponse', xml, { url, isPost }, relayState, options);
  }

  get hasLogout(): boolean {
    return this.#config.logoutService !== undefined;
  }

  /** This SP as it would be if the IdP's logout endpoint took redirects too. */
  withRedirectLogout(): ServiceProvider {
    const logoutService = { ...this.#logoutService(), isPost: false };
    return new ServiceProvider({ ...this.#config, logoutService });
  }

  override async getLogoutUrlAsync(
    user: SamlProfile,
    relayState: string,
    options: AuthOptions,
  ): Promise<string> {
    return urlOf(await this.logoutRequest(user, relayState, options));
  }

  override async getLogoutResponseUrlAsync(
    request: SamlProfile,
    relayState: string,
    options: AuthOptions,
    success: boolean,
  ): Promise<string> {
    return urlOf(await this.logoutResponse(request, success, relayState, options));
  }

  protected override async generateAuthorizeRequestAsync(
    isPassive: boolean,
    isPost: boolean,
  ): Promise<string> {
    const { tracksRequests, state } = this.#config;
    if (!tracksRequests || !state.signRequest)
      return this.#remember(await super.generateAuthorizeRequestAsync(isPassive, isPost));
    // node-saml cannot wait for an id, so this request gets options of its own.
    const id = await state.signRequest();
    const { privateKey } = this.options;
    const options = { ...this.options, privateKey, generateUniqueId: () => id };
    const writer = Object.create(this, { options: { value: options } }) as this;
    return super.generateAuthorizeRequestAsync.call(writer, isPassive, isPost);
  }

  /** node-saml's request, with an expiry and all of the NameID's attributes. */
  override async _generateLogoutRequest(user?: SamlProfile & Qualifiers): Promise<string> {
    if (!user?.nameID) {
      throw new StuckError(
        'ERR_STUCK_OPTION',
        user
          ? "A LogoutRequest needs req.user.nameID. Keep the profile's nameID in the user."
          : 'A LogoutRequest needs req.user, but nobody is logged in. Make it before req.logout().',
      );
    }
    const request = parseXml(await super._generateLogoutRequest(user));
    const nameId = child(request, saml, 'NameID');
    const named = nameId
      ? replaceChild(request, nameId, withDefaults(nameId, { SPProvidedID: user.spProvidedID }))
      : request;
    const NotOnOrAfter = new Date(Date.now() + this.#config.logoutRequestMaxAgeMs).toISOString();
    return this.#remember(serialize(withDefaults(named, { NotOnOrAfter })), user.nameID);
  }

  /** For a caller that needs no profile, and sends no passive request. */
  async validateLogin(field: unknown): Promise<Login> {
    const document = this.#receivePost(field);
    const login = is(document.root, samlp, 'Response') && (await this.#readLogin(document));
    if (login) return login;
    throw new StuckError('ERR_STUCK_MESSAGE', 'The message is no login.');
  }

  override async validatePostResponseAsync(form: Record<string, unknown>): Promise<Outcome> {
    const document = this.#receivePost(form.SAMLResponse);
    // passport-saml would end the session, whoever the request names.
    if (is(document.root, samlp, 'LogoutRequest')) {
      throw new StuckError('ERR_STUCK_MESSAGE', 'A LogoutRequest must come as SAMLRequest.');
    }
    if (!is(document.root, samlp, 'Response')) return this.#logOut(document);
    const login = await this.#readLogin(document);
    return { profile: login && toProfile(login, document.xml), loggedOut: false };
  }

  override async validatePostRequestAsync(
    form: Record<string, unknown>,
  ): Promise<Outcome & { profile: SamlProfile }> {
    const document = this.#receivePost(form.SAMLRequest);
    const { profile } = await this.#logOut(document);
    if (profile) return { profile, loggedOut: true };
    throw new StuckError('ERR_STUCK_MESSAGE', 'A SAMLRequest must be a LogoutRequest.');
  }

  /** Reads the raw query, which is the last argument in both of node-saml's forms. */
  override async validateRedirectAsync(...args: [string] | [unknown, string]): Promise<Outcome> {
    const { root, relayState } = await this.#receiveRedirect(args.length === 1 ? args[0] : args[1]);
    return { profile: await readLogout(root, this.#config), loggedOut: true, relayState };
  }

  /** Throws unless the message answers a request of ours, and says that the logout is complete. */
  async confirmLogout(message: { query: string } | { field: unknown }): Promise<void> {
    const root =
      'query' in message
        ? (await this.#receiveRedirect(message.query)).root
        : await this.#verified(this.#receivePost(message.field));
    if (!is(root, samlp, 'LogoutResponse') || inResponseTo(root) === undefined)
      throw new StuckError('ERR_STUCK_IN_RESPONSE_TO', 'The message answers no LogoutRequest.');
    await readLogout(root, this.#config);
    if (statusOf(root)[1] === 'PartialLogout')
      throw new StuckError('ERR_STUCK_STATUS', 'The IdP could not end all of the sessions.');
  }

  override generateServiceProviderMetadata(
    decryptionCert?: Certificates | null,
    signingCert?: Certificates | null,
  ): string {
    return writeMetadata(this.#config, decryptionCert, signingCert);
  }

  async #logOut(document: Received): Promise<Outcome> {
    const message = await this.#verified(document);
    return { profile: await readLogout(message, this.#config), loggedOut: true };
  }

  #readLogin(document: Received): Promise<Login | null> {
    return this.#trusting((trust) => readLogin(document, this.#config, trust));
  }

  #verified(document: Received): Promise<XmlElement> {
    return this.#trusting((trust) => verify(document, document.root, trust));
  }

  async #receiveRedirect(query: string): Promise<{ root: XmlElement; relayState?: string }> {
    const { limits } = this.#config;
    const { xml, signature, relayState } = decodeRedirect(query, limits);
    const { root } = receive(xml, limits);
    if (signature) {
      const { octets, value, algorithm } = signature;
      await this.#trusting((trust) =>
        verifyDetached(octets, value, algorithm, trust.certificates, trust),
      );
    } else if (is(root, samlp, 'LogoutRequest')) {
      // SAML Profiles §4.4.4.1. An unsigned LogoutResponse ends nobody's session, and is let through.
      const message = 'The LogoutRequest is not signed. Have the IdP sign its logout requests.';
      throw new StuckError('ERR_STUCK_UNSIGNED', message);
    }
    return { root, relayState };
  }

  #logoutService(): LogoutService {
    if (this.#config.logoutService) return this.#config.logoutService;
    throw new StuckError(
      'ERR_STUCK_METADATA',
      'The IdP offers no logout: no SingleLogoutService for HTTP-Redirect or HTTP-POST is known. ' +
        'End the session here alone, or set logoutUrl.',
    );
  }

  async #bindLogout(
    parameter: 'SAMLRequest' | 'SAMLResponse',
    xml: string,
    { url, isPost }: { url: string; isPost: boolean },
    relayState: string,
    options: AuthOptions,
  ): Promise<Outgoing> {
    const more = this._getAdditionalParams(relayState, 'logout', options.additionalParams);
    if (isPost) {
      const message = Buffer.from(sign(xml, 'message', this.#config)).toString('base64');
      return { url, fields: toFields({ [parameter]: message, ...more }) };
    }
    const [request, response] = parameter === 'SAMLRequest' ? [xml, null] : [null, xml];
    return { url: await this.#writerTo(url)._requestToUrlAsync(request, response, 'logout', more) };
  }

  /** node-saml knows one URL for logout requests and responses, and needs `entryPoint` for both. */
  #writerTo(url: string): SAML {
    const { privateKey } = this.options;
    return new SAML({ ...this.options, privateKey, entryPoint: url, logoutUrl: url });
  }

  async #remember(request: string, user?: string): Promise<string> {
    const { tracksRequests, state } = this.#config;
    if (tracksRequests) await state.addRequest(attribute(parseXml(request), 'ID') ?? '', user);
    return request;
  }

  #receivePost(field: unknown): Received {
    const { limits } = this.#config;
    return receive(decodePost(field, limits), limits);
  }

  /** A bad signature fails `check` before it has used anything up, so it can run again with newer certificates. */
  async #trusting<T>(check: (trust: Trust) => Awaitable<T>): Promise<T> {
    const { idpCertificates, newerCertificates, allowSha1, limits } = this.#config;
    const certificates = await idpCertificates();
    try {
      return await check({ certificates, allowSha1, limits });
    } catch (error) {
      const isUntrusted = error instanceof StuckError && error.code === 'ERR_STUCK_SIGNATURE';
      const newer = isUntrusted ? await newerCertificates?.() : undefined;
      if (!newer || newer === certificates) throw error;
      return check({ certificates: newer, allowSha1, limits });
    }
  }
}

// SAML Core §3.7.3.2: Success speaks of our own session, and PartialLogout of those that came from it.
function asPartial(response: XmlElement): string {
  const code = (name: string, ...inner: XmlElement[]): XmlElement =>
    samlp('StatusCode', { Value: `urn:oasis:names:tc:SAML:2.0:status:${name}` }, ...inner);
  const status = samlp('Status', {}, code('Success', code('PartialLogout')));
  const children = response.children.map((node) => (is(node, samlp, 'Status') ? status : node));
  return serialize({ ...response, children });
}

function toFields(given: Record<string, string | string[] | undefined>): Record<string, string> {
  return Object.fromEntries(
    Object.entries(given).map(([name, each]) => [name, String(each ?? '')]),
  );
}

function urlOf({ url, fields }: Outgoing): string {
  if (!fields) return url;
  throw new StuckError(
    'ERR_STUCK_METADATA',
    'The IdP takes logout messages only by HTTP-POST, so no URL can carry one. ' +
      "Use passport.authenticate('saml', { samlFallback: 'logout-request' }), which sends a form.",
  );
}

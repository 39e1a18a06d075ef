import type { ServiceProviderInstance } from 'samlify';
import { StuckError } from '../errors';
import { readAssertionFacts } from '../format/read-assertion';
import { writeKeyAttribute, writeTextAttribute } from '../format/write-attribute';
import type { KeyringCore } from '../keyring/core';
import { releaseKeys, type ReleasedKey } from '../keyring/release';
import type { Limits } from '../limits';
import { saml } from '../xml/namespaces';
import { signElement } from '../xml/sign';
import type { Signer } from '../xml/signer';
import { parseTime } from '../xml/simple-types';
import { attribute, child, replaceChild, vocabularyOf, type XmlElement } from '../xml/tree';
import { bindMessage, type Binding, type BoundMessage } from './bindings';
import { draftResponse, validityFromNow, type Particulars } from './draft';
import { assertionEncrypter } from './encrypt-assertion';
import { readNameId, type QualifiedNameId } from './name-id';
import type { Decision, NameId } from './policy';
import type { PlannedKey } from './plan';
import { metadataOf } from './service-provider';
import type { IdpSettings } from './settings';
import {
  checkNamesAreFree,
  withAttributes,
  withAuthnStatement,
  withProxyRestriction,
  type Authentication,
} from './statements';
import { draftFromTemplate, type TagReplacement } from './template';

export interface Login {
  readonly sp: ServiceProviderInstance;
  readonly user: object;
  readonly binding: Binding;
  /** One of the SP's registered ACS URLs. */
  readonly destination: string;
  readonly inResponseTo?: string;
  readonly relayState?: string;
  /** Handed to the policy. */
  readonly request?: unknown;
  readonly authentication?: Authentication;
  readonly customTagReplacement?: TagReplacement;
  /** The NameID format that the SP asked for. */
  readonly nameIdFormat?: string;
  /** May refuse the NameID, before any key is released. */
  readonly checkNameId?: (nameId: NameId) => void;
  /** Chooses the SessionIndex once the NameID is known, in place of that in `authentication`. */
  readonly sessionIndexFor?: (nameId: QualifiedNameId) => string;
  /** Does not encrypt the assertion, whatever the IdP's settings say. */
  readonly inTheClear?: boolean;
}

export interface IssuedLogin {
  readonly id: string;
  readonly message: BoundMessage;
  readonly nameId: QualifiedNameId;
  readonly sessionIndex: string;
  /** Absent from a refusal. */
  readonly assertionId?: string;
  /** The assertion's `SessionNotOnOrAfter`. */
  readonly sessionEndsAt?: number;
  /** The names of the keys that it carries. An optional key may have been left out. */
  readonly keyNames?: readonly string[];
}

/** What it takes to issue assertions. */
export interface Authority {
  readonly settings: IdpSettings;
  readonly signer: Signer;
  readonly core: KeyringCore;
  readonly limits: Limits;
}

/** Writes the response to one login: draft, release the keys, sign, encrypt, sign again. */
export async function issueLogin(
  authority: Authority,
  login: Login,
  decision: Decision,
): Promise<IssuedLogin> {
  const { settings, signer, core, limits } = authority;
  const sp = metadataOf(login.sp);
  const response = draft(authority, login, decision);
  const id = attribute(response, 'ID') ?? '';
  const send = (root: XmlElement): Promise<BoundMessage> => {
    const { binding, destination, relayState } = login;
    const signaturePrefix = login.sp.entitySetting.signatureConfig?.prefix;
    const parameter = 'SAMLResponse';
    return bindMessage(
      { root, parameter, binding, destination, relayState, signaturePrefix, limits },
      signer,
    );
  };

  const drafted = child(response, saml, 'Assertion');
  // A template may answer with a refusal, which carries nothing.
  if (!drafted)
    return { id, message: await send(response), nameId: { value: '' }, sessionIndex: '' };

  const { issuer, assertionId, subject } = readAssertionFacts(drafted);
  const named = child(child(drafted, saml, 'Subject'), saml, 'NameID');
  if (!subject || !named) throw noSubject();
  const nameId = { ...readNameId(named), value: subject };
  login.checkNameId?.(nameId);
  const sessionIndex =
    login.sessionIndexFor?.(nameId) ?? login.authentication?.sessionIndex ?? settings.generateId();
  const assertion = addStatements(drafted, { ...login.authentication, sessionIndex }, decision);
  const encrypts = settings.encryptsAssertions && !login.inTheClear;
  const encrypt = encrypts ? assertionEncrypter(settings, sp) : undefined;

  const context = { issuer, assertionId, audience: sp.entityId, subject, limits };
  const { message, keyNames } = await releaseKeys(
    core,
    decision.keys,
    { ...context, via: 'login' },
    async (keys) => {
      const signed = await signElement(addKeys(assertion, keys), signer);
      const root = replaceChild(response, drafted, encrypt ? encrypt(signed) : signed);
      return { message: await send(root), keyNames: keys.map(({ request }) => request.name) };
    },
  );
  const statement = child(assertion, saml, 'AuthnStatement');
  const sessionEnd = attribute(statement, 'SessionNotOnOrAfter');
  return {
    id,
    message,
    nameId,
    sessionIndex: attribute(statement, 'SessionIndex') ?? '',
    assertionId,
    keyNames,
    sessionEndsAt: sessionEnd === undefined ? undefined : parseTime(sessionEnd),
  };
}

function draft({ settings, limits }: Authority, login: Login, { nameId }: Decision): XmlElement {
  const { email } = login.user as { email?: unknown };
  // Without a nameId function the value is an address, so it fits that format wherever the IdP lists it.
  const asked = settings.metadata.nameIdFormats.find(
    (format) => !nameId && format === login.nameIdFormat && format.endsWith(':emailAddress'),
  );
  const particulars: Particulars = {
    id: settings.generateId(),
    assertionId: settings.generateId(),
    issuer: settings.metadata.entityId,
    audience: metadataOf(login.sp).entityId,
    destination: login.destination,
    inResponseTo: login.inResponseTo,
    nameId: nameId?.value ?? (typeof email === 'string' ? email : ''),
    nameIdFormat: nameId?.format ?? asked ?? settings.nameIdFormat,
    ...validityFromNow(),
  };
  return login.customTagReplacement
    ? draftFromTemplate(login.customTagReplacement, settings.template, particulars, limits)
    : draftResponse(particulars, settings);
}

function addStatements(
  assertion: XmlElement,
  authentication: Authentication,
  { keys, attributes }: Decision,
): XmlElement {
  checkNamesAreFree(assertion, [
    ...attributes.map(([name]) => name),
    ...keys.map(({ name }) => name),
  ]);
  const own = vocabularyOf(assertion);
  return withAttributes(
    withAuthnStatement(
      withProxyRestriction(assertion, authentication.proxyRestriction),
      authentication,
    ),
    attributes.map(([name, values]) => writeTextAttribute(name, values, own)),
  );
}

function addKeys(assertion: XmlElement, released: readonly ReleasedKey<PlannedKey>[]): XmlElement {
  const own = vocabularyOf(assertion);
  return withAttributes(
    assertion,
    released.map(({ request, values }) => writeKeyAttribute({ ...request, values }, own)),
  );
}

function noSubject(): StuckError {
  return new StuckError(
    'ERR_STUCK_OPTION',
    "The assertion's NameID is empty, so it names nobody. Give the user an email, " +
      'or give withKeys a nameId function.',
  );
}

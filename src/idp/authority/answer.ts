import { StuckError } from '../../errors';
import { writeProxyRestriction, type ProxyRestriction } from '../../format/proxy-restriction';
import { writeKeysToKeep } from '../../format/query';
import { writeEnvelope } from '../../format/soap';
import { writeKeyAttribute } from '../../format/write-attribute';
import { releaseKeys } from '../../keyring/release';
import { checkLimit } from '../../limits';
import { saml, samlp } from '../../xml/namespaces';
import { signElement } from '../../xml/sign';
import { text, type XmlElement } from '../../xml/tree';
import { validityFromNow } from '../draft';
import type { Issuer } from '../issuer';
import type { PlannedKey } from '../plan';
import { checkNamesAreFree } from '../statements';
import { writeStatus, type Status } from '../status';
import type { Query } from './query';
import type { Requester } from './requester';

/** A signed answer with those of the `allowed` keys that the query wants. */
export async function answerWithKeys(
  issuer: Issuer,
  query: Query,
  requester: Requester,
  allowed: readonly PlannedKey[],
  restriction?: ProxyRestriction,
): Promise<string> {
  const { audience } = requester;
  const { wanted, continues } = query;
  const chosen = allowed
    .filter(({ name }) => wanted.size === 0 || wanted.has(name))
    .map((key) => {
      const { version, publicOnly = false } = wanted.get(key.name) ?? {};
      return { ...key, version, publicOnly: publicOnly || key.publicOnly };
    });
  // Releasing a key of one login would make a new one, in place of the key that the login has.
  const toKeep = chosen.filter(({ owner }) => owner === 'login' && continues !== undefined);
  const keys = chosen.filter((key) => !toKeep.includes(key));
  if (chosen.length === 0) throw nothingToRelease(query);
  checkNamesAreFree(
    saml('Assertion'),
    keys.map(({ name }) => name),
  );

  const { entityId, limits } = issuer;
  const assertionId = issuer.generateId();
  const context = { issuer: entityId, assertionId, audience, subject: text(query.nameId), limits };
  const answering = releaseKeys(
    issuer.core,
    keys,
    { ...context, via: 'query', requester: requester.entityId },
    async (released) => {
      if (released.length + toKeep.length === 0) throw nothingToRelease(query);
      const { issuedAt, expiresAt } = validityFromNow();
      const attributes = released.map(({ request, values }) =>
        writeKeyAttribute({ ...request, values }),
      );
      const assertion = saml(
        'Assertion',
        { ID: assertionId, Version: '2.0', IssueInstant: issuedAt },
        saml('Issuer', {}, entityId),
        // Not a bearer's: whoever overhears this must not be able to log in with it. With no
        // SubjectConfirmation at all, node-saml would let them.
        saml(
          'Subject',
          {},
          query.nameId,
          saml('SubjectConfirmation', { Method: 'urn:oasis:names:tc:SAML:2.0:cm:sender-vouches' }),
        ),
        saml(
          'Conditions',
          { NotBefore: issuedAt, NotOnOrAfter: expiresAt },
          saml('AudienceRestriction', {}, saml('Audience', {}, audience)),
          restriction && writeProxyRestriction(restriction, saml),
        ),
        writeKeysToKeep(toKeep.map(({ name }) => name)),
        attributes.length > 0 ? saml('AttributeStatement', {}, ...attributes) : undefined,
      );
      return answer(
        issuer,
        query.id,
        { code: 'Success' },
        await signElement(assertion, issuer.signer),
      );
    },
  );
  return answering.catch((error: unknown) => {
    // To ask for the public half of a secret is the requester's mistake, and no failure of ours.
    const isMistake =
      error instanceof StuckError &&
      error.code === 'ERR_STUCK_KEY_TYPE' &&
      [...wanted.values()].some(({ publicOnly }) => publicOnly);
    throw isMistake ? new StuckError('ERR_STUCK_DENIED', error.message) : error;
  });
}

export async function answer(
  issuer: Issuer,
  queryId: string | undefined,
  status: Status,
  assertion?: XmlElement,
): Promise<string> {
  const response = samlp(
    'Response',
    {
      ID: issuer.generateId(),
      Version: '2.0',
      IssueInstant: new Date().toISOString(),
      InResponseTo: queryId,
    },
    saml('Issuer', {}, issuer.entityId),
    writeStatus(status),
    assertion,
  );
  // A message over a limit costs no private-key operation, and its sender can do without a signature.
  const isSigned = status.message !== 'ERR_STUCK_LIMIT';
  const envelope = writeEnvelope(isSigned ? await signElement(response, issuer.signer) : response);
  checkLimit(
    issuer.limits,
    'maxMessageBytes',
    Buffer.byteLength(envelope),
    'The size of the Response',
  );
  return envelope;
}

function nothingToRelease({ continues }: Query): StuckError {
  const hint = " It sees a refresh as via: 'query', with `login` set if refresh is allowed.";
  return new StuckError(
    'ERR_STUCK_DENIED',
    'The release rule gives this requester none of the keys that it asks for.' +
      (continues === undefined ? '' : hint),
  );
}

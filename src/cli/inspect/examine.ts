import type { X509Certificate } from 'node:crypto';
import { StuckError } from '../../errors';
import { contextOf, readEncryptedData } from '../../format/encrypted-data';
import { readAssertionFacts, type AssertionFacts } from '../../format/read-assertion';
import type { Limits } from '../../limits';
import { decrypt } from '../../sp/strategy/decrypt';
import type { UnwrapKey } from '../../sp/unwrap-key';
import { receive, type Received } from '../../xml/message';
import { ds, saml, samlp } from '../../xml/namespaces';
import { parseTime } from '../../xml/simple-types';
import { attribute, child, descendants, elements, is, text, type XmlElement } from '../../xml/tree';
import { screenDecrypted, screenSignature } from '../../xml/screen-signature';
import { acceptSignature } from '../../xml/verify';
import { toProblem, type Problem } from '../output';
import { describeEnvelope, listKeys, type Envelope, type KeyFinding } from './keys';

export interface Means {
  /** Absent when no verification was asked for. */
  readonly certificates?: readonly X509Certificate[];
  readonly keys: readonly UnwrapKey[];
  readonly limits: Limits;
}

export interface Signature {
  readonly state: 'verified' | 'not verified' | 'invalid' | 'absent';
  readonly algorithm?: string;
}

export interface AssertionFindings extends AssertionFacts {
  readonly signature: Signature;
  readonly notBefore?: string;
  readonly notOnOrAfter?: string;
  readonly validity: 'current' | 'expired' | 'not yet valid' | 'unknown';
  readonly keys: readonly KeyFinding[];
}

export interface Findings {
  /** Whether the assertion's own signature holds or, with no assertion to read, the response's. */
  verified: boolean;
  response?: {
    readonly signature: Signature;
    readonly issuer?: string;
    readonly destination?: string;
    readonly inResponseTo?: string;
    readonly status: readonly string[];
    readonly statusMessage?: string;
  };
  encryptedAssertion?: Envelope;
  assertion?: AssertionFindings;
  /** In place of all three. Its `assertionId` is the `jti`. */
  idToken?: AssertionFindings;
  readonly problems: Problem[];
}

/** Finds out all it can about a response or a bare assertion. A failed check is a finding too. */
export async function examine(xml: string, means: Means): Promise<Findings> {
  const document = receive(xml, means.limits);
  const isAssertion = is(document.root, saml, 'Assertion');
  if (!isAssertion && !is(document.root, samlp, 'Response')) {
    throw new StuckError('ERR_STUCK_MESSAGE', 'The XML is not a SAML 2.0 Response or Assertion.');
  }
  const findings: Findings = { verified: false, problems: [] };
  try {
    if (isAssertion) await examineAssertion(document, document.root, means, findings);
    else await examineResponse(document, means, findings);
  } catch (error) {
    findings.problems.push(toProblem(error));
  }
  if (means.certificates && !findings.verified && findings.problems.length === 0) {
    const message =
      findings.encryptedAssertion && !findings.assertion
        ? 'The assertion is encrypted. Give --key to verify it.'
        : `The ${findings.assertion ? 'assertion' : 'response'} has no signature of its own.`;
    findings.problems.push({ code: 'ERR_STUCK_UNSIGNED', message });
  }
  return findings;
}

async function examineResponse(
  document: Received,
  means: Means,
  findings: Findings,
): Promise<void> {
  const { element: response, signature } = checkSignature(document, document.root, means, findings);
  const status = child(response, samlp, 'Status');
  const codes = status ? descendants(status, samlp, 'StatusCode') : [];
  findings.response = {
    signature,
    issuer: text(child(response, saml, 'Issuer')),
    destination: attribute(response, 'Destination'),
    inResponseTo: attribute(response, 'InResponseTo'),
    status: codes.flatMap((code) => attribute(code, 'Value') ?? []),
    statusMessage: text(child(status, samlp, 'StatusMessage')),
  };
  const [found, ...more] = elements(response).filter(
    (each) => is(each, saml, 'Assertion') || is(each, saml, 'EncryptedAssertion'),
  );
  if (more.length > 0)
    throw new StuckError('ERR_STUCK_MESSAGE', 'The response holds more than one assertion.');
  if (!found) {
    findings.verified = signature.state === 'verified';
  } else if (is(found, saml, 'Assertion')) {
    await examineAssertion(document, found, means, findings);
  } else {
    const data = readEncryptedData(found);
    findings.encryptedAssertion = describeEnvelope(data);
    if (means.keys.length === 0) return;
    const inner = await decrypt(data, means.keys, (plaintext) =>
      receive(plaintext, means.limits, contextOf(found)),
    );
    await examineAssertion(inner, inner.root, means, findings);
  }
}

async function examineAssertion(
  document: Received,
  found: XmlElement,
  means: Means,
  findings: Findings,
): Promise<void> {
  const { element: assertion, signature } = checkSignature(document, found, means, findings);
  const conditions = child(assertion, saml, 'Conditions');
  const notBefore = attribute(conditions, 'NotBefore');
  const notOnOrAfter = attribute(conditions, 'NotOnOrAfter');
  findings.assertion = {
    ...readAssertionFacts(assertion),
    signature,
    notBefore,
    notOnOrAfter,
    validity: validityOf(notBefore, notOnOrAfter),
    keys: await listKeys(assertion, means.keys, means.limits, findings.problems),
  };
  findings.verified = signature.state === 'verified';
}

/** Where the signature holds, the element that comes back is parsed from the signed bytes. */
function checkSignature(
  document: Received,
  element: XmlElement,
  { certificates, limits }: Means,
  { problems }: Findings,
): { element: XmlElement; signature: Signature } {
  if (!child(element, ds, 'Signature')) return { element, signature: { state: 'absent' } };
  const signedInfo = child(child(element, ds, 'Signature'), ds, 'SignedInfo');
  const algorithm = attribute(child(signedInfo, ds, 'SignatureMethod'), 'Algorithm');
  if (!certificates) return { element, signature: { state: 'not verified', algorithm } };
  try {
    const isDecrypted = element === document.root && element.parent !== undefined;
    const screened = isDecrypted
      ? screenDecrypted(document, certificates, { limits })
      : screenSignature(document.xml, element, certificates, { limits });
    const signed = acceptSignature(screened, { limits });
    return { element: signed, signature: { state: 'verified', algorithm } };
  } catch (error) {
    problems.push(toProblem(error));
    return { element, signature: { state: 'invalid', algorithm } };
  }
}

export function validityOf(notBefore = '', notOnOrAfter = ''): AssertionFindings['validity'] {
  const now = Date.now();
  if (now < parseTime(notBefore)) return 'not yet valid';
  if (now >= parseTime(notOnOrAfter)) return 'expired';
  return now < parseTime(notOnOrAfter) ? 'current' : 'unknown';
}

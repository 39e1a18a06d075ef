import { createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { quote, StuckError } from '../../errors';
import { parseJsonObject } from '../../format/jwe';
import { decodeText, tryDecodeText } from '../../input/text';
import { checkLimit, type Limits } from '../../limits';
import { ID_TOKEN_ALGORITHMS, isMac } from '../../sp/flows/oidc-signature';
import { extractJwes, openJwes, readJwes } from '../../sp/id-token';
import type { Keys } from '../../sp/keys';
import type { UnwrapKey } from '../../sp/unwrap-key';
import { toProblem, type Problem } from '../output';
import { validityOf, type AssertionFindings, type Findings, type Signature } from './examine';
import { fingerprint, type KeyFinding } from './keys';

export interface IdTokenMeans {
  /** Absent when no verification was asked for. */
  readonly signers?: readonly KeyObject[];
  readonly keys: readonly UnwrapKey[];
  readonly limits: Limits;
}

// Alone; or as `id_token` or `id_token_hint` in JSON, a form body or a URL. `{"` is `eyJ` in base64url.
const ALONE = /^["']?(eyJ[\w-]*\.[\w-]+\.[\w-]*)["']?$/;
const FIELD = /(?<![\w-])id_token(?:_hint)?["']?\s*[=:]\s*["']?(eyJ[\w-]*\.[\w-]+\.[\w-]*)/;

/** The ID token in a capture. Nothing if it holds none, as with a SAML response. */
export function findIdToken(capture: Buffer): string | undefined {
  const text = tryDecodeText(capture)?.trim() ?? '';
  if (text.startsWith('<') || text.includes('SAMLResponse')) return undefined;
  return (ALONE.exec(text.replace(/\s/g, '')) ?? FIELD.exec(text))?.[1];
}

/** The public keys of a JWK Set, as a provider's `jwks_uri` serves it. */
export function readJwks(bytes: Buffer, option: string): KeyObject[] {
  const text = decodeText(bytes, option, 'ERR_STUCK_KEY_INPUT');
  const keys = [parseJsonObject(Buffer.from(text))?.keys].flat().flatMap((key) => {
    try {
      return createPublicKey({ format: 'jwk', key: key as JsonWebKey });
    } catch {
      // RFC 7517 §5: a key that is not understood is passed over.
      return [];
    }
  });
  if (keys.length > 0) return keys;
  throw new StuckError('ERR_STUCK_KEY_INPUT', `${option} is not a JWK Set with a public key.`);
}

/** Finds out all it can about an ID token. A failed check is a finding too. */
export async function examineIdToken(token: string, means: IdTokenMeans): Promise<Findings> {
  checkLimit(means.limits, 'maxMessageBytes', token.length, 'The size of the ID token');
  const [header, claims] = token
    .split('.', 2)
    .map((part) => parseJsonObject(Buffer.from(part, 'base64url')));
  if (!header || !claims)
    throw new StuckError('ERR_STUCK_MESSAGE', 'The ID token is damaged or cut short.');

  const problems: Problem[] = [];
  const signature = await checkSignature(token, textOf(header.alg), means.signers, problems);
  const [notBefore, notOnOrAfter] = [claims.nbf ?? claims.iat, claims.exp].map(timeOf);
  const idToken: AssertionFindings = {
    issuer: textOf(claims.iss),
    assertionId: textOf(claims.jti),
    subject: textOf(claims.sub),
    audiences: [claims.aud ?? []].flat().map(textOf),
    signature,
    notBefore,
    notOnOrAfter,
    validity: validityOf(notBefore, notOnOrAfter),
    keys: listJwes(claims, means, problems),
  };
  return { verified: signature.state === 'verified', idToken, problems };
}

async function checkSignature(
  token: string,
  algorithm: string,
  signers: readonly KeyObject[] | undefined,
  problems: Problem[],
): Promise<Signature> {
  if (!signers) return { state: algorithm === 'none' ? 'absent' : 'not verified', algorithm };
  const { compactVerify } = await import('jose');
  const algorithms = ID_TOKEN_ALGORITHMS.filter((each) => !isMac(each));
  try {
    await Promise.any(signers.map((key) => compactVerify(token, key, { algorithms })));
    return { state: 'verified', algorithm };
  } catch {
    const message = `None of the keys that you gave made the ID token's ${quote(algorithm)} signature.`;
    problems.push({ code: 'ERR_STUCK_SIGNATURE', message });
    return { state: 'invalid', algorithm };
  }
}

function listJwes(claims: object, means: IdTokenMeans, problems: Problem[]): KeyFinding[] {
  const noting = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      problems.push(toProblem(error));
      return undefined;
    }
  };
  const found = noting(() => readJwes(extractJwes(claims), means.limits)) ?? [];
  const opened: Keys | undefined =
    found.length > 0 && means.keys.length > 0
      ? noting(() => openJwes(extractJwes(claims), means))
      : undefined;
  return found.map(({ jwe: { header }, name, identity, isPublic, context, recipientId }) => ({
    name,
    form: 'jwe',
    ...identity,
    state: !opened ? 'wrapped' : isPublic ? 'public' : 'unwrapped',
    audience: context.audience,
    cipher: textOf(header.enc),
    recipients: [{ id: recipientId, wrapping: textOf(header.alg) }],
    fingerprint: opened && fingerprint(opened.get(name, identity.version)),
  }));
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}

function timeOf(seconds: unknown): string | undefined {
  const time = new Date(typeof seconds === 'number' ? seconds * 1000 : NaN);
  return Number.isNaN(time.getTime()) ? undefined : time.toISOString();
}

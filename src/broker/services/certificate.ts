import type { X509Certificate } from 'node:crypto';
import { callHost, type Awaitable } from '../../callback';
import { quote, StuckError, toStuckError } from '../../errors';
import { gcmDecrypt, gcmEncrypt } from '../../format/aes';
import { isWebUrl, withParameter } from '../../http/urls';
import { readAllCertificates, readRevocationLists } from '../../input/certificate';
import { readPrivateKey, type KeyInput } from '../../input/private-key';
import type { Input } from '../../input/text';
import { checkOptionNames } from '../../options';
import { valuesOf, withCommonNames } from '../../sp/flows/attributes';
import { ENGLISH } from '../texts/english';
import { Refused } from '../web/denied';
import { listenForCertificates } from './certificate-listener';
import {
  describe,
  DESCRIPTION_OPTIONS,
  type AuthenticationService,
  type Proof,
  type ServiceDescription,
} from './service';

export interface CertificateServiceOptions extends Partial<ServiceDescription> {
  /** Where browsers reach this service's own TLS port. A proxy must pass the connection through. */
  url: string;
  /** Default: that of `url`. */
  port?: number;
  /** Default: 127.0.0.1. */
  host?: string;
  /** The TLS server's key, and its certificate with any chain. */
  privateKey: KeyInput;
  certificate: Input;
  /** Each CA that issues to users, and the CAs above it up to the root. */
  authorities: readonly Input[];
  /** A current list of each CA. It is asked at each connection, and read anew when it gives another array. */
  revocationLists?: () => Awaitable<readonly Input[]>;
  /** Accepts revoked certificates. */
  unsafeSkipRevocation?: boolean;
  /** The part of the subject that names its holder, such as `serialNumber`. Default: the whole subject. */
  subjectAttribute?: string;
}

const NAMES = [
  'url',
  'port',
  'host',
  'privateKey',
  'certificate',
  'authorities',
  'revocationLists',
  'unsafeSkipRevocation',
  'subjectAttribute',
];
const DEFAULTS = {
  id: 'certificate',
  name: ENGLISH['service.certificate'],
  level: 'substantial',
  contextClass: 'urn:oasis:names:tc:SAML:2.0:ac:classes:TLSClient',
  attributes: ['mail', 'displayName', 'givenName', 'sn'],
} as const;
const PARTS: Partial<Record<string, string>> = {
  CN: 'displayName',
  GN: 'givenName',
  SN: 'sn',
  emailAddress: 'mail',
};

type Verdict = { proof: Proof } | { problem: string };

/** Logs users in with a smart card, an eID or any other TLS client certificate. */
export function certificateService(options: CertificateServiceOptions): AuthenticationService {
  checkOptionNames(options, [...DESCRIPTION_OPTIONS, ...NAMES], 'certificateService');
  const { url, host = '127.0.0.1' } = options;
  if (!isWebUrl(url) || !url.startsWith('https:')) throw needs('an https url');
  if (!Array.isArray(options.authorities) || options.authorities.length === 0)
    throw needs('a list of authorities');
  if (typeof options.revocationLists !== 'function' && options.unsafeSkipRevocation !== true)
    throw needs('revocationLists');
  const authorities = options.authorities.flatMap((each: Input) =>
    readAllCertificates(each, 'authorities'),
  );
  const tls = {
    key: readPrivateKey(options.privateKey, 'privateKey')
      .export({ type: 'pkcs8', format: 'pem' })
      .toString(),
    cert: readAllCertificates(options.certificate, 'certificate').join(''),
    ca: authorities.map(String),
  };
  let secret: Uint8Array;
  let stop: (() => Promise<void>) | undefined;

  return {
    ...describe(options, DEFAULTS),
    async open(place) {
      secret = place.secret;
      // The verdict goes only to the browser that showed the certificate, and only its attempt opens it.
      const answer = (query: URLSearchParams, outcome: X509Certificate | string): string => {
        const verdict =
          typeof outcome === 'string' ? { problem: outcome } : judge(outcome, authorities, options);
        const state = query.get('state') ?? '';
        const sealed = gcmEncrypt(secret, Buffer.from(JSON.stringify(verdict)), Buffer.from(state));
        return `${place.url}?${String(new URLSearchParams({ state, verdict: sealed.toString('base64url') }))}`;
      };
      const port = options.port ?? Number(new URL(url).port || 443);
      stop = await listenForCertificates({
        port,
        host,
        tls,
        answer,
        lists: listsOf(options),
      }).catch((error: unknown) => {
        throw toStuckError(
          error,
          'ERR_STUCK_OPTION',
          `certificateService could not start on port ${port}`,
        );
      });
      return { identifiedBy: { subjectAttribute: options.subjectAttribute ?? '' } };
    },
    authenticate({ params, state }) {
      if (!params) return { redirect: withParameter(url, 'state', state) };
      const verdict = openVerdict(secret, params.get('verdict') ?? '', state);
      if ('proof' in verdict) return verdict;
      throw new Refused(
        'refused.certificate',
        {},
        { detail: `No valid certificate was shown (${verdict.problem}).` },
      );
    },
    close: () => stop?.(),
  };
}

function judge(
  certificate: X509Certificate,
  authorities: readonly X509Certificate[],
  { subjectAttribute }: CertificateServiceOptions,
): Verdict {
  // Not any CA under a trusted root: that could take the name of another, and so its users' accounts.
  const authority = authorities.find(
    (each) => certificate.checkIssued(each) && certificate.verify(each.publicKey),
  );
  if (!authority) return { problem: 'ISSUER_NOT_LISTED' };
  const { subject: parts, subjectaltname: names = '' } = certificate.toLegacyObject();
  const mail = names.split(', ').flatMap((name) => /^email:([^"]+)$/.exec(name)?.[1] ?? []);
  const attributes = withCommonNames([
    ...Object.entries(parts).map(([name, value]): [string, string[]] => [
      PARTS[name] ?? name,
      [value].flat().map(String),
    ]),
    ['mail', mail],
  ]);
  const [subject, ...more] = subjectAttribute
    ? valuesOf(attributes, PARTS[subjectAttribute] ?? subjectAttribute)
    : [certificate.subject];
  if (!subject || more.length > 0)
    return { problem: `it has no single ${quote(subjectAttribute ?? 'subject')}` };
  return { proof: { issuer: `x509:${authority.subject}`, subject, attributes } };
}

function openVerdict(secret: Uint8Array, sealed: string, state: string): Verdict {
  try {
    return JSON.parse(
      String(gcmDecrypt(secret, Buffer.from(sealed, 'base64url'), Buffer.from(state))),
    ) as Verdict;
  } catch {
    return { problem: 'the answer is for another attempt' };
  }
}

function listsOf({ revocationLists }: CertificateServiceOptions): () => Promise<string[]> {
  const none: string[] = [];
  const read = new WeakMap<readonly Input[], string[]>();
  return async () => {
    if (!revocationLists) return none;
    const given = await callHost('revocationLists', revocationLists);
    const lists =
      read.get(given) ?? given.flatMap((each) => readRevocationLists(each, 'revocationLists'));
    // With none at all, OpenSSL would check nothing.
    if (lists.length === 0) throw needs('a revocation list of each authority');
    read.set(given, lists);
    return lists;
  };
}

function needs(wanted: string): StuckError {
  return new StuckError('ERR_STUCK_OPTION', `certificateService needs ${wanted}.`);
}

import { verify, type KeyObject } from 'node:crypto';
import { StuckError } from '../../errors';
import { thumbprint } from '../../format/recipient';
import { fromSpki } from '../../format/spki';
import { checkOptionNames } from '../../options';
import type { Level } from '../level';
import { describe, type Attempt, type Step } from '../services/service';
import { WebAuthn, type Authenticator } from '../services/webauthn';
import type { Service, Site } from '../site';
import { ENGLISH } from '../texts/english';
import { Refused } from '../web/denied';

export interface CloudIdentityOptions {
  /** Of its logins. Only a stronger login can derive one. Default: `low`. */
  level?: Exclude<Level, 'high'>;
  /** How long one lasts, with all that are moved on from it. Default: 30. */
  days?: number;
}

export const CLOUD_ISSUER = 'urn:saml-stuck:1:cloud-identity';
/** It holds the name of the browser's key. That is no secret, and proves nothing. */
export const CLOUD_COOKIE = 'cloud-identity';
export const CLOUD_SERVICE = 'cloud-identity';

export interface CloudData {
  readonly authenticator?: Authenticator;
}

/** Credentials that are derived from a stronger one, and bound to a key in one browser (SkIDentity §3.1). */
export class CloudIdentities {
  readonly service: Service;
  readonly lifetimeMs: number;
  readonly webauthn: WebAuthn;
  readonly #site: Pick<Site, 'entityId' | 'cookies'>;

  constructor(site: Pick<Site, 'baseUrl' | 'entityId' | 'cookies'>, options: CloudIdentityOptions) {
    checkOptionNames(options, ['level', 'days'], 'cloudIdentity');
    const { days = 30 } = options;
    const description = describe({
      id: CLOUD_SERVICE,
      name: ENGLISH['service.cloud'],
      level: options.level,
    });
    if (!(days > 0 && days <= 400) || description.level === 'high') {
      throw new StuckError(
        'ERR_STUCK_OPTION',
        'cloudIdentity takes up to 400 days, and a level below high.',
      );
    }
    this.#site = site;
    this.lifetimeMs = days * 24 * 3_600_000;
    this.webauthn = new WebAuthn(site.baseUrl, false);
    this.service = {
      ...description,
      linkable: false,
      isOfferedTo: (req) => site.cookies.read(req).has(CLOUD_COOKIE),
      authenticate: (attempt) => this.#authenticate(attempt),
    };
  }

  /** What a key signs. It names the broker and the purpose, so that no signature serves another. */
  challenge(purpose: 'enrol' | 'login', secret: string): string {
    return JSON.stringify([CLOUD_ISSUER, this.#site.entityId, purpose, secret]);
  }

  async #authenticate(attempt: Attempt): Promise<Step> {
    const { req, params, state, memory, findCredential } = attempt;
    const challenge = this.challenge('login', state);
    if (!params) {
      const key = {
        name: this.#site.cookies.read(req).get(CLOUD_COOKIE) ?? '',
        challenge,
        isNew: false,
      };
      return {
        prompt: {
          text: ENGLISH['prompt.useCloud'],
          task: { key },
        },
      };
    }
    const hasSigned = typeof memory.subject === 'string';
    const key = hasSigned ? undefined : provenKey(params, challenge);
    const subject = hasSigned ? String(memory.subject) : key && thumbprint(key);
    const known = subject ? await findCredential(CLOUD_ISSUER, subject) : undefined;
    if (!subject || !known?.isActive) {
      if (req.res) this.#site.cookies.clear(req.res, CLOUD_COOKIE);
      throw new Refused('refused.cloud');
    }
    const proof = { issuer: CLOUD_ISSUER, subject };
    const { authenticator } = known.data as CloudData;
    if (!authenticator) return { proof };
    if (hasSigned) {
      return {
        proof: {
          ...proof,
          data: {
            authenticator: await this.webauthn.got(params.get('webauthn'), state, authenticator),
          },
        },
      };
    }
    memory.subject = subject;
    const task = { webauthn: await this.webauthn.askToGet(state, authenticator) };
    return { prompt: { text: ENGLISH['prompt.useCloudKey'], task } };
  }
}

/** The P-256 key in a form, if it signed the challenge. */
export function provenKey(form: URLSearchParams, challenge: string): KeyObject | undefined {
  try {
    const key = fromSpki(form.get('key') ?? '');
    const signature = Buffer.from(form.get('signature') ?? '', 'base64url');
    const isP256 = key.asymmetricKeyDetails?.namedCurve === 'prime256v1';
    return isP256 &&
      verify('sha256', Buffer.from(challenge), { key, dsaEncoding: 'ieee-p1363' }, signature)
      ? key
      : undefined;
  } catch {
    return undefined;
  }
}

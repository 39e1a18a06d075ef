import type { Request } from 'express';
import type { Awaitable } from '../../callback';
import { quote, StuckError } from '../../errors';
import type { Qualified } from '../../format/logout-match';
import type { ProxyRestriction } from '../../format/proxy-restriction';
import { isText } from '../../options';
import type { Attributes } from '../../sp/flows/flow';
import type { StateStore } from '../../store/state-store';
import { parseLevel, type Level } from '../level';

/** What every service states of itself. */
export interface ServiceDescription {
  /** It appears in URLs and in each application's settings, so it must not change. Use lower case, digits and hyphens. */
  readonly id: string;
  /** Users see this name when they choose how to log in. */
  readonly name: string;
  /** The assurance level that the operator vouches for. */
  readonly level: Level;
  /** Assertions state this as the `AuthnContextClassRef` of its logins. */
  readonly contextClass: string;
  /** The attributes that it can give. A service with none uses those of the credential that it was linked from. */
  readonly attributes: readonly string[];
}

/** A way to log in at the broker. The built-in services use this interface, and nothing else. */
export interface AuthenticationService extends ServiceDescription {
  /** The login page shows the service only in browsers that have this feature. */
  readonly needs?: 'webauthn';
  /** Set this if the service makes new credentials itself, as with passkeys. `Attempt.enrol` says when it may. */
  readonly enrols?: boolean;
  /** Lets a stranger make a new credential here, and with it an account. It is for a service that `enrols`. */
  readonly signUp?: boolean;
  /** Set this to false if the portal must not offer to add this service to an account. */
  readonly linkable?: boolean;
  /** Set this if the service sends the user to another identity provider. An application can forbid that. */
  readonly isProxy?: boolean;
  /** Says whether the login page lists the service for this browser. It only hides a choice, and refuses nobody. */
  isOfferedTo?(req: Request): boolean;
  /** The broker calls this once, before any login. */
  open?(place: ServicePlace): Awaitable<OpenedService | undefined>;
  /**
   * The broker calls this at the start of an attempt, and each time that the browser comes back, until it gives a proof.
   * Throw to refuse: the message of an `ERR_STUCK_DENIED` is shown to the user.
   */
  authenticate(attempt: Attempt): Awaitable<Step>;
  /**
   * The broker calls this for a request to the service's `url`, followed by `/logout`. Anyone can send one,
   * so throw unless the provider has signed it, and it is recent and new.
   */
  readLogout?(req: Request, params: URLSearchParams): Awaitable<ProviderLogout>;
  /** Sends the browser back to the provider. `isComplete` says whether every application has confirmed the logout. */
  answerLogout?(
    replyTo: unknown,
    outcome: { readonly isComplete: boolean },
  ): Awaitable<Redirect | undefined>;
  /** The broker calls this when it closes, and when it fails to start. */
  close?(): Awaitable<void>;
}

/** What the broker gives a service when it opens it. */
export interface ServicePlace {
  /** Browsers come back to this URL after a redirect. */
  readonly url: string;
  /** These 32 secret bytes belong to this service alone. They are the same on every node, and after a restart. */
  readonly secret: Uint8Array;
  /** State that every node shares. Seal what you put there with `secret`, if it must not be forged. */
  readonly state?: StateStore;
  /** Writes to the broker's log. */
  readonly log?: (level: 'info' | 'warn' | 'error', event: string, message: string) => void;
}

/** A request from a program other than the browser. Nothing about its sender has been checked. */
export interface EndpointRequest {
  readonly req: Request;
  readonly query: URLSearchParams;
  /** It is within `limits.maxMessageBytes`. */
  readonly body: Buffer;
}

/** The broker sends this with the status 200. */
export interface EndpointAnswer {
  /** The `Content-Type`. */
  readonly type: string;
  readonly body: string;
  /** The broker logs this, and counts a failed login. The client is not told. */
  readonly error?: unknown;
}

/** What a service tells the broker once it is open. */
export interface OpenedService {
  /** The broker serves this SAML metadata at the service's `url`, followed by `/metadata`. */
  readonly metadata?: string;
  /** The broker serves this at the service's `url`, followed by `/client`, for a program such as an eID client. */
  readonly endpoint?: (request: EndpointRequest) => Awaitable<EndpointAnswer>;
  /**
   * The settings that decide which subject a person has, such as the provider and our client id there.
   * The broker records them at first use, and stops the service if they change, because every user
   * would otherwise get a new account with new keys. They must hold no secret.
   */
  readonly identifiedBy?: Readonly<Record<string, string>>;
  /** The broker shows this in its metrics. */
  readonly metadataStatus?: () => MetadataStatus;
}

/** How the provider's metadata stands. Times are in epoch milliseconds. */
export interface MetadataStatus {
  /** When it runs out, by its own date or with its last signing certificate. */
  readonly expiresAt?: number;
  /** When the copy in use was fetched. */
  readonly fetchedAt?: number;
  /** Whether the last refresh failed. Leave it out if the metadata is never refreshed. */
  readonly isFailing?: boolean;
}

/** One browser's try at one service. It can succeed once. */
export interface Attempt {
  readonly req: Request;
  /** The query or form that the browser came back with. At the start there is none. */
  readonly params: URLSearchParams | undefined;
  /** A random value. After a redirect, accept only an answer that is tied to it or to `memory`: anyone can send a browser here. */
  readonly state: string;
  /** The broker keeps this JSON, encrypted, from step to step. */
  readonly memory: Record<string, unknown>;
  /** The user must prove who they are now, even if the provider remembers them. */
  readonly fresh: boolean;
  /** If the application limits proxying, the provider may pass the request on at most this many times. */
  readonly proxyCount?: number;
  /** This is set when the service may make a new credential. It is the name to show for the credential's account. */
  readonly enrol: string | undefined;
  /** Looks up the credential of an earlier proof. It gives `undefined` if there was none. */
  readonly findCredential: (
    issuer: string,
    subject: string,
  ) => Promise<KnownCredential | undefined>;
}

/** What the broker has kept of a credential. */
export interface KnownCredential {
  /** The `data` of the last proof that had any. */
  readonly data: unknown;
  /** This is false once the credential is revoked or has expired. The broker then refuses its proofs. */
  readonly isActive: boolean;
}

export type Step = Redirect | { readonly prompt: Prompt } | { readonly proof: Proof };

/** Sends the browser to another site. */
export interface Redirect {
  readonly redirect: string;
  /** With these, the browser posts a form to that URL. */
  readonly fields?: Readonly<Record<string, string>>;
}

/** How a provider will name a login when it asks to end it. */
export interface ProviderSession {
  /** Its name for the user in this session. It need not be the proof's `subject`. */
  readonly user: string;
  /** Those of a SAML NameID. One counts only if the login and the logout both have it. */
  readonly qualifiers?: Qualified;
  /** Its id for the session, such as a `SessionIndex`. */
  readonly id?: string;
}

/** A provider's request to end a user's logins. */
export interface ProviderLogout extends Omit<ProviderSession, 'id'> {
  /** The sessions to end. Default: all of that user's. */
  readonly sessionIds?: readonly string[];
  /** JSON for `answerLogout`. Leave it out if the request came without a browser: it then gets an empty answer at once. */
  readonly replyTo?: unknown;
}

/** A form, which the broker shows and protects against CSRF. */
export interface Prompt {
  readonly text: string;
  /** Text for the user to copy, such as a command. */
  readonly code?: string;
  /** Says what was wrong with the last answer. The broker counts it as a failed login. */
  readonly problem?: string;
  readonly fields?: readonly {
    name: string;
    label: string;
    type?: 'text' | 'password';
    autocomplete?: string;
  }[];
  /** The page's script does this before it sends the form, and adds the result to the fields. */
  readonly task?: BrowserTask;
}

/** What the page's script is to do before it sends a form. The service must verify what comes back. */
export interface BrowserTask {
  /**
   * Signs `challenge` with the browser's P-256 key of this name. With `isNew`, a missing key is made first.
   * The form gains `key` (SPKI) and `signature` (IEEE P1363, over SHA-256), both in base64url.
   * It gains neither if the browser has lost the key.
   */
  readonly key?: { readonly name: string; readonly challenge: string; readonly isNew: boolean };
  /** Calls WebAuthn with these options, in their JSON form. The form gains `webauthn`, which is the answer as JSON. */
  readonly webauthn?: { readonly create: object } | { readonly get: object };
}

/** Who the user has proved to be. */
export interface Proof {
  /** Together with `subject`, this names the credential for good. */
  readonly issuer: string;
  /** It must be stable, and never be given to another person. An e-mail address will not do. */
  readonly subject: string;
  /**
   * Say within what `subject` is unique, as a SAML NameID's `NameQualifier` does. The broker records them
   * at first use, so that the same subject under other qualifiers does not get this user's account.
   */
  readonly qualifiers?: Readonly<Record<string, string>>;
  readonly attributes?: Attributes;
  /** Set this if a lookup of attributes has failed. Without `groups`, the user's groups then count as unknown, and not as none. */
  readonly isIncomplete?: boolean;
  /** When the user proved it, in epoch milliseconds. Default: now. */
  readonly instant?: number;
  /** The session at the broker ends at this time at the latest, in epoch milliseconds. */
  readonly expiresAt?: number;
  /** The provider's limits on the assertions that the broker may issue because of this login. */
  readonly proxyRestrictions?: readonly ProxyRestriction[];
  /** The identity providers that took part in the login, with the one that answered the broker last. */
  readonly authorities?: readonly string[];
  /** The names by which `readLogout` may end this login. */
  readonly providerSessions?: readonly ProviderSession[];
  /** What the user calls the credential. The portal shows it. */
  readonly name?: string;
  /** The broker keeps this JSON, encrypted, with the credential. `Attempt.findCredential` gives it back. */
  readonly data?: unknown;
  /** Set this if the credential was made in this attempt. The broker then refuses it if its subject is taken. */
  readonly isNew?: boolean;
}

export const DESCRIPTION_OPTIONS = ['id', 'name', 'level', 'contextClass', 'attributes'];

/** A service's description from its options and its defaults. */
export function describe(
  given: Partial<ServiceDescription>,
  defaults: Partial<ServiceDescription> = {},
): ServiceDescription {
  const {
    id = defaults.id,
    name = defaults.name ?? id,
    level = defaults.level ?? 'low',
    contextClass = defaults.contextClass ?? `urn:saml-stuck:1:ac:${String(id)}`,
    attributes = defaults.attributes ?? [],
  } = given;
  if (typeof id !== 'string' || !/^[a-z][a-z\d-]{0,39}$/.test(id)) {
    const message = `A service's id cannot be ${quote(id)}. Use up to 40 lower-case letters, digits and hyphens.`;
    throw new StuckError('ERR_STUCK_OPTION', message);
  }
  if (
    !isText(name) ||
    !isText(contextClass) ||
    !Array.isArray(attributes) ||
    !attributes.every(isText)
  ) {
    throw new StuckError(
      'ERR_STUCK_OPTION',
      `The service ${id} needs text as name and contextClass, and a list of names as attributes.`,
    );
  }
  return { id, name, level: parseLevel(level, `The level of ${id}`), contextClass, attributes };
}

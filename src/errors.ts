/** Stable names for what went wrong. docs/errors.md says what to do about each. */
export type StuckErrorCode =
  // What the caller gave us
  | 'ERR_STUCK_OPTION'
  | 'ERR_STUCK_KEY_INPUT'
  | 'ERR_STUCK_METADATA'
  | 'ERR_STUCK_TEMPLATE'
  | 'ERR_STUCK_DEPENDENCY'
  | 'ERR_STUCK_CALLBACK'
  // Any message
  | 'ERR_STUCK_XML'
  | 'ERR_STUCK_XML_CHARACTER'
  | 'ERR_STUCK_SCHEMA'
  | 'ERR_STUCK_MESSAGE'
  | 'ERR_STUCK_LIMIT'
  | 'ERR_STUCK_ALGORITHM'
  | 'ERR_STUCK_UNSIGNED'
  | 'ERR_STUCK_SIGNATURE'
  | 'ERR_STUCK_ISSUER'
  | 'ERR_STUCK_AUDIENCE'
  | 'ERR_STUCK_DESTINATION'
  | 'ERR_STUCK_EXPIRED'
  | 'ERR_STUCK_NOT_YET_VALID'
  | 'ERR_STUCK_REPLAY'
  | 'ERR_STUCK_IN_RESPONSE_TO'
  | 'ERR_STUCK_UNSOLICITED'
  | 'ERR_STUCK_STATUS'
  // Releasing a key
  | 'ERR_STUCK_OWNER'
  | 'ERR_STUCK_RECIPIENT'
  | 'ERR_STUCK_DENIED'
  | 'ERR_STUCK_LOGIN_UNKNOWN'
  | 'ERR_STUCK_DEVICE'
  | 'ERR_STUCK_ACCOUNT_UNKNOWN'
  | 'ERR_STUCK_ACCOUNT_AMBIGUOUS'
  | 'ERR_STUCK_SUSPENDED'
  | 'ERR_STUCK_ERASED'
  | 'ERR_STUCK_RATE_LIMIT'
  // Receiving a key
  | 'ERR_STUCK_KEY_FORMAT'
  | 'ERR_STUCK_KEY_MISSING'
  | 'ERR_STUCK_LOGIN_AGAIN'
  | 'ERR_STUCK_WRONG_RECIPIENT'
  | 'ERR_STUCK_UNWRAP'
  | 'ERR_STUCK_CONFIRMATION'
  | 'ERR_STUCK_DECRYPT'
  | 'ERR_STUCK_BLOB'
  | 'ERR_STUCK_NOT_EXTRACTABLE'
  | 'ERR_STUCK_NETWORK'
  // Anonymous access
  | 'ERR_STUCK_RING'
  // Authentication protocols
  | 'ERR_STUCK_PROTOCOL'
  | 'ERR_STUCK_PACKAGE'
  // The keyring
  | 'ERR_STUCK_KEY_TYPE'
  | 'ERR_STUCK_KEY_UNKNOWN'
  | 'ERR_STUCK_APPLICATION_UNKNOWN'
  | 'ERR_STUCK_KEY_EXISTS'
  | 'ERR_STUCK_KEY_DISABLED'
  | 'ERR_STUCK_KEY_DESTROYED'
  | 'ERR_STUCK_KEY_MOVED'
  | 'ERR_STUCK_MASTER_KEY'
  | 'ERR_STUCK_INTEGRITY'
  | 'ERR_STUCK_PROVIDER'
  | 'ERR_STUCK_STORE'
  | 'ERR_STUCK_FORMAT_VERSION'
  | 'ERR_STUCK_BACKUP'
  | 'ERR_STUCK_CLOSED';

/** Every failure of this package. The message says what to change, and never holds key bytes. */
export class StuckError extends Error {
  override readonly name = 'StuckError';
  readonly code: StuckErrorCode;

  constructor(code: StuckErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** Passes a StuckError through, and gives any other error a code and a lead-in. */
export function toStuckError(error: unknown, code: StuckErrorCode, lead: string): StuckError {
  if (error instanceof StuckError) return error;
  return new StuckError(code, `${lead}: ${messageOf(error)}`, { cause: error });
}

export function messageOf(error: unknown): string {
  // Not `instanceof Error`: errors from Node's core fail that inside a `vm` context.
  const hasMessage = typeof error === 'object' && error !== null && 'message' in error;
  return String(hasMessage ? error.message : error);
}

const MAX_QUOTED_LENGTH = 200;

/** Quotes someone else's text for a message, so that it cannot steer a terminal or forge a log line. */
export function quote(value: unknown): string {
  const text = String(value);
  const short = text.length > MAX_QUOTED_LENGTH ? `${text.slice(0, MAX_QUOTED_LENGTH)}…` : text;
  return JSON.stringify(short).replace(
    /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu,
    (character) => `\\u{${(character.codePointAt(0) ?? 0).toString(16)}}`,
  );
}

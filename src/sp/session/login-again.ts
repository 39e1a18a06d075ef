import { StuckError } from '../../errors';

/** The one error that a new login mends. Express answers with its `status`. */
export function logInAgain(reason: string, cause?: StuckError): StuckError {
  const error = new StuckError(
    'ERR_STUCK_LOGIN_AGAIN',
    `${reason} Log in again.`,
    cause && { cause },
  );
  return Object.assign(error, { status: 401 });
}

export function needsLogin(error: unknown): boolean {
  return error instanceof StuckError && error.code === 'ERR_STUCK_LOGIN_AGAIN';
}

/** Stable names for what an operator should know, but that fails nothing. docs/errors.md lists them. */
export type WarningCode =
  | 'STUCK_NEW_KEYRING'
  | 'STUCK_ROLLBACK'
  | 'STUCK_CHECKPOINT_OWED'
  | 'STUCK_STORE_FILES'
  | 'STUCK_MANY_VERSIONS'
  | 'STUCK_FUTURE_TIME'
  | 'STUCK_LOGOUT_UNMATCHED'
  | 'STUCK_REFRESH_REFUSED'
  | 'STUCK_LOGIN_NOT_RECORDED'
  | 'STUCK_METADATA_REFRESH'
  | 'STUCK_METADATA_EXPIRED';

/** Node prints it on standard error, and gives it to `process.on('warning')`. */
export function warn(code: WarningCode, message: string): void {
  process.emitWarning(message, { type: 'StuckWarning', code });
}

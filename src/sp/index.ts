export { StuckError, type StuckErrorCode } from '../errors';
export type { KeyReference } from '../format/blob';
export { blobKeys } from '../format/blob-keys';
export { KeyClient, type GroupKeyQuery, type KeyQuery } from './client/key-client';
export type { KeyClientOptions } from './client/options';
export type { BatchOptions, BatchProgress } from './columns/batches';
export {
  encryptedColumns,
  type EncryptedColumns,
  type PlainRow,
  type StoredRow,
} from './columns/encrypted-columns';
export type { ColumnOptions, EncryptedColumnsOptions } from './columns/options';
export type { CryptoKeyOptions } from './crypto-key';
export { keysForBrowser } from './device-keys';
export { encryptFor } from './encrypt-for';
export { extractKeys, type VerifiedProfile, type WrappedKeys } from './extract';
export { unwrapIdTokenKeys, type IdTokenOptions, type VerifiedIdToken } from './id-token';
export type { Key } from './key';
export type { Keys } from './keys';
export type { LoginKeysOptions } from './session/options';
export { hasKeys, sessionKeys, type SessionKeysOptions } from './session/session-keys';
export { storedKeys } from './stored-keys';
export * from './strategy';
export { decryptStream, encryptStream } from './stream';
export { unwrapKeys, type UnwrapOptions } from './unwrap';

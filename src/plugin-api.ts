// All that a provider or a store needs. Our own plugins import nothing else.
export { messageOf, quote, StuckError, type StuckErrorCode } from './errors';
export { aesWrap, gcmDecrypt, gcmEncrypt } from './format/aes';
export type { Recipient, Transport, WrappedKey, Wrapping } from './format/carried-key';
export {
  decryptJwe,
  encryptJwe,
  jweFrame,
  parseJwe,
  type Jwe,
  type JweClaims,
  type JweFrame,
} from './format/jwe';
export { fitsType } from './format/key-material';
export { keyTypeDetails, type KeyType } from './format/key-types';
export { createRecipient } from './format/recipient';
export type { HeldKey, KeyLabel, TokenKey } from './format/token-key';
export { unwrapFailure, unwrapKey, wrapKey } from './format/wrap';
export { readSecretKey } from './input/secret-key';
export { decodeText } from './input/text';
export { masterKeyIdOf, type KeyProvider, type SealedKey } from './keyring/provider';
export { checkOptionNames } from './options';
export { MemoryStateStore } from './store/memory-state';
export { StateQuota } from './store/state-quota';
export type { StateStore } from './store/state-store';
export type {
  AuditEntry,
  AuditQuery,
  AuditStore,
  BackwardsAuditQuery,
  KeyStore,
  Store,
  StoredRecord,
} from './store/store';
export { warn, type WarningCode } from './warn';
export type { SignatureAlgorithm } from './xml/signer';

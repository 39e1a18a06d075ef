export {
  attributeAuthority,
  type AttributeAuthorityOptions,
  type GroupReleaseContext,
  type RefreshOptions,
} from './authority';
export type { AttributeValues, NameId } from './policy';
export type { ContinuedLogin, ReleaseContext, ReleaseEntry } from './release-rule';
export { serviceProvider } from './service-provider';
export * from './sso';
export { withKeys, type WithKeysOptions } from './with-keys';

export { awsKms, type AwsKmsOptions } from './aws';
export { wrapMasterKey, type KeyService, type WrapMasterKeyOptions } from './master-key';
export { kmsProvider, type KmsProviderOptions } from './provider';

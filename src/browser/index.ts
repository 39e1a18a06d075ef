export { StuckError } from '../errors';
export type { KeyReference } from '../format/blob';
export { blobKeys } from '../format/blob-keys';
export type { DeviceDelivery } from '../format/device-delivery';
export { encryptFor } from '../format/sharing';
export { openDevice, type BrowserDevice } from './device';
export type { BrowserKey } from './key';

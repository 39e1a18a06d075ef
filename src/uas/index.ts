export type { ApsLimits } from './aps/limits';
export type { ShippedPackage } from './caps/files';
export type { CapsLimits } from './limits';
export type { CapsServiceOptions } from './options';
export { capsService } from './service';

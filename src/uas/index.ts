export type { ApsLimits } from './aps/limits';
export type { ShippedPackage } from './caps/files';
export type { CapsLimits } from './limits';
export type { CapsServiceOptions, Renewable } from './options';
export { capsService } from './service';

import type { IncomingMessage } from 'node:http';
import type { Profile as SamlProfile } from '@node-saml/node-saml';
import { AbstractStrategy, type PassportSamlConfig } from '@node-saml/passport-saml';
import type { Limits } from '../../limits';
import { checkOptionNames } from '../../options';
import { MemoryStateStore } from '../../store/memory-state';
import { authenticate, type AuthenticateOptions } from './authenticate';
import { readForm } from './form-body';
import { readLiveConfig, type LiveConfig } from './live-config';
import { OPTION_NAMES, type Certificates, type ServiceProviderOptions } from './options';
import type { Profile } from './profile';
import { ServiceProvider } from './service-provider';
import {
  adaptLogoutVerify,
  adaptVerify,
  type PassportRequest,
  type VerifiedCallback,
  type Verify,
  type VerifyWithoutRequest,
  type VerifyWithRequest,
} from './verify-callbacks';

export interface StrategyOptions extends ServiceProviderOptions {
  /** The name to give `passport.authenticate`. Default: `'saml'`. */
  name?: string;
  passReqToCallback?: boolean;
}

export type LogoutCallback = (error: Error | null, url?: string | null) => void;

export const STRATEGY_OPTION_NAMES = ['name', 'passReqToCallback', ...OPTION_NAMES];

/** All that passport-saml's base class reads of its options, once we supply the `SAML`. */
export function baseOptions({ name }: Partial<StrategyOptions>): PassportSamlConfig {
  return { name, passReqToCallback: true } as PassportSamlConfig;
}

/** passport-saml's strategy with safe defaults, and the login's keys in `profile.keys`. */
export class Strategy extends AbstractStrategy {
  // Not #private: passport calls a strategy through an object that inherits from it.
  private readonly provider: ServiceProvider;
  private readonly limits: Limits;
  private readonly fetched: LiveConfig['fetched'];

  constructor(
    options: StrategyOptions & { passReqToCallback?: false; passive?: false },
    verify: (profile: Profile, done: VerifiedCallback) => unknown,
    logoutVerify?: VerifyWithoutRequest<SamlProfile>,
  );
  constructor(
    options: StrategyOptions & { passReqToCallback?: false },
    verify: VerifyWithoutRequest,
    logoutVerify?: VerifyWithoutRequest<SamlProfile>,
  );
  constructor(
    options: StrategyOptions,
    verify: VerifyWithRequest,
    logoutVerify?: VerifyWithRequest<SamlProfile>,
  );
  constructor(
    options: StrategyOptions,
    verify: (...args: never[]) => unknown,
    logoutVerify?: Verify<SamlProfile>,
  ) {
    checkOptionNames(options, STRATEGY_OPTION_NAMES, 'Strategy');
    super(
      baseOptions(options),
      adaptVerify(verify as Verify, options.passReqToCallback),
      adaptLogoutVerify(logoutVerify, options.passReqToCallback),
    );
    const { own: config, fetched } = readLiveConfig(options, new MemoryStateStore());
    this.fetched = fetched;
    this.limits = config.limits;
    this._saml = this.provider = new ServiceProvider(config);
    if (config.saml.idpIssuer === undefined) warnOfUnknownIssuer();
  }

  override authenticate(req: IncomingMessage, options: AuthenticateOptions = {}): void {
    readForm(req, this.limits)
      .then(() => this.upToDate())
      .then((strategy) => authenticate(strategy, strategy.provider, req, options))
      .catch((error: unknown) => {
        this.error(error as Error);
      });
  }

  /** Gives the URL that asks the IdP to log `req.user` out. */
  override logout(req: IncomingMessage, done: LogoutCallback): void {
    if (!this.fetched) {
      super.logout(req as PassportRequest, done);
      return;
    }
    // The caller may log the user out before the metadata is there.
    const { user } = req as PassportRequest;
    const asNow = Object.create(req, { user: { value: user } }) as PassportRequest;
    this.upToDate()
      .then((strategy) => super.logout.call(strategy, asNow, done))
      .catch(done);
  }

  /** This SP's metadata. The certificates default to the options `decryptionCert` and `publicCert`. */
  generateServiceProviderMetadata(
    decryptionCert?: Certificates | null,
    signingCert?: Certificates | null,
  ): string {
    return this.provider.generateServiceProviderMetadata(decryptionCert, signingCert);
  }

  /** This strategy, with the IdP as its metadata describes it now. */
  private async upToDate(): Promise<this> {
    if (!this.fetched) return this;
    const provider = new ServiceProvider(await this.fetched.current());
    return Object.assign(Object.create(this) as this, { provider, _saml: provider });
  }
}

function warnOfUnknownIssuer(): void {
  process.emitWarning(
    'Neither idpIssuer nor idpMetadata is set, so whoever holds the key of idpCert may log users ' +
      'in under any issuer. Set one of them: at an SP that trusts two IdPs, keys depend on it.',
    { type: 'StuckWarning', code: 'STUCK_NO_IDP_ISSUER' },
  );
}

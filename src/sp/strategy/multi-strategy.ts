import type { IncomingMessage } from 'node:http';
import type { Profile as SamlProfile } from '@node-saml/node-saml';
import { AbstractStrategy } from '@node-saml/passport-saml';
import type { Request } from 'express';
import { StuckError } from '../../errors';
import { resolveLimits, type Limits } from '../../limits';
import { checkOptionNames } from '../../options';
import { MemoryStateStore } from '../../store/memory-state';
import { METADATA_URL_OPTIONS } from '../metadata-url/options';
import { authenticate, type AuthenticateOptions } from './authenticate';
import { withoutUnset } from './check-options';
import { readConfig } from './config';
import { readForm } from './form-body';
import type { Certificates } from './options';
import { withParsedKeys } from './own-keys';
import { ServiceProvider } from './service-provider';
import {
  baseOptions,
  STRATEGY_OPTION_NAMES,
  type LogoutCallback,
  type StrategyOptions,
} from './strategy';
import {
  adaptLogoutVerify,
  adaptVerify,
  type PassportRequest,
  type Verify,
  type VerifyWithoutRequest,
  type VerifyWithRequest,
} from './verify-callbacks';

export interface MultiStrategyOptions extends Partial<StrategyOptions> {
  /** Gives the options of the request's tenant. They are laid over the ones here. */
  getSamlOptions(
    req: Request,
    done: (error: Error | null, options?: Partial<StrategyOptions>) => void,
  ): unknown;
}

/** passport-saml's multi-tenant strategy, with the defaults and keys of `Strategy`. */
export class MultiSamlStrategy extends AbstractStrategy {
  private readonly providerFor: (req: IncomingMessage) => Promise<ServiceProvider>;
  private readonly limits: Limits;

  constructor(
    options: MultiStrategyOptions & { passReqToCallback?: false },
    verify: VerifyWithoutRequest,
    logoutVerify?: VerifyWithoutRequest<SamlProfile>,
  );
  constructor(
    options: MultiStrategyOptions,
    verify: VerifyWithRequest,
    logoutVerify?: VerifyWithRequest<SamlProfile>,
  );
  constructor(options: MultiStrategyOptions, verify: Verify, logoutVerify?: Verify<SamlProfile>) {
    checkOptionNames(options, ['getSamlOptions', ...STRATEGY_OPTION_NAMES], 'MultiSamlStrategy');
    super(
      baseOptions(options),
      adaptVerify(verify, options.passReqToCallback),
      adaptLogoutVerify(logoutVerify, options.passReqToCallback),
    );
    this.limits = resolveLimits(withoutUnset(options).limits);
    this.providerFor = tenantProviders(options);
  }

  override authenticate(req: IncomingMessage, options: AuthenticateOptions = {}): void {
    readForm(req, this.limits)
      .then(async () => {
        const strategy = await this.forTenant(req);
        await authenticate(strategy, strategy._saml as ServiceProvider, req, options);
      })
      .catch((error: unknown) => {
        this.error(error as Error);
      });
  }

  override logout(req: IncomingMessage, done: LogoutCallback): void {
    this.forTenant(req)
      .then((strategy) => {
        super.logout.call(strategy, req as PassportRequest, done);
      })
      .catch(done);
  }

  /** The metadata for the request's tenant. A `null` certificate defaults to its option. */
  generateServiceProviderMetadata(
    req: Request,
    decryptionCert: Certificates | null,
    signingCert: Certificates | null,
    done: (error: Error | null, metadata?: string) => void,
  ): void {
    if (typeof done !== 'function') {
      const message = 'MultiSamlStrategy gives metadata to a callback, its fourth argument.';
      throw new StuckError('ERR_STUCK_OPTION', message);
    }
    this.providerFor(req)
      .then((provider) => provider.generateServiceProviderMetadata(decryptionCert, signingCert))
      .then((metadata) => {
        done(null, metadata);
      }, done);
  }

  private async forTenant(req: IncomingMessage): Promise<this> {
    const strategy = Object.create(this) as this;
    strategy._saml = await this.providerFor(req);
    return strategy;
  }
}

function tenantProviders(options: MultiStrategyOptions): MultiSamlStrategy['providerFor'] {
  if (typeof options.getSamlOptions !== 'function') {
    throw new StuckError('ERR_STUCK_OPTION', 'MultiSamlStrategy needs getSamlOptions(req, done).');
  }
  refuseMetadataUrl(options);
  const shared = withParsedKeys(withoutUnset(options));
  // A provider lasts one request, and what it remembers must last until the answer.
  const memory = new MemoryStateStore();

  return async (req) => {
    const tenant = await new Promise<Partial<StrategyOptions>>((resolve, reject) => {
      const result = options.getSamlOptions(req as Request, (error, given) => {
        if (error) reject(error);
        else resolve(given ?? {});
      });
      Promise.resolve(result).catch(reject);
    });
    checkOptionNames(tenant, STRATEGY_OPTION_NAMES, 'The result of getSamlOptions');
    refuseMetadataUrl(tenant);
    const config = readConfig({ ...shared, ...tenant }, memory);
    if (config.saml.idpIssuer === undefined) {
      throw new StuckError(
        'ERR_STUCK_OPTION',
        "Each tenant needs idpIssuer or idpMetadata. Without it, one tenant's IdP could pose as " +
          "another's, and have this SP unwrap the keys of that tenant's users.",
      );
    }
    return new ServiceProvider(config);
  };
}

/** A tenant's options often come from the tenant, who must not choose where this server connects. */
function refuseMetadataUrl(options: Partial<StrategyOptions>): void {
  const name = METADATA_URL_OPTIONS.find((each) => options[each]);
  if (!name) return;
  throw new StuckError(
    'ERR_STUCK_OPTION',
    `MultiSamlStrategy takes no ${name}. Give each tenant idpMetadata, or a Strategy of its own.`,
  );
}
